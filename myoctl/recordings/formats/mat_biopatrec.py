"""BioPatRec's `recSession`: a block for each movement, with contractions and rests by the clock."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from myoctl.recordings.formats.mat_file import Variables, number, texts
from myoctl.recordings.options import ReadOptions, check_size, choose_rate
from myoctl.recordings.recording import Recording, Span, join

# The share dropped at each end, where the person is still reacting to the cue.
CONTRACTION_TRIM, REST_TRIM = 0.15, 0.25


def read(session: Variables, path: Path, options: ReadOptions) -> Recording:
    data, names = np.atleast_3d(session["tdata"]), texts(session["mov"])
    length, count, movements = data.shape
    check_size(path, length * movements, count)
    if not data.size or len(names) < movements:
        raise ValueError(f"tdata has {movements} movements of {length} samples, mov {len(names)}")
    rate = choose_rate(path, number(session["sF"]), options)
    hold, rest = (number(session[key]) * number(session["sF"]) for key in ("cT", "rT"))
    repetitions = int(number(session["nR"]))
    if not (hold >= 1 and rest >= 0 and (repetitions - 1) * (hold + rest) < length):
        raise ValueError("nR, cT and rT do not fit tdata")

    def trimmed(start: float, size: float, trim: float, label: str) -> Span:
        first, last = round(start + trim * size), round(start + (1 - trim) * size)
        return Span(min(first, length), min(last, length), label)

    def block(movement: int) -> Recording:
        spans = []
        for start in (k * (hold + rest) for k in range(repetitions)):
            spans.append(trimmed(start, hold, CONTRACTION_TRIM, names[movement]))
            spans.append(trimmed(start + hold, rest, REST_TRIM, "rest"))
        return Recording(
            samples=np.ascontiguousarray(data[:, :, movement], float),
            rate=rate,
            channels=[f"ch{k + 1}" for k in range(count)],
            spans=spans,
        )

    return replace(
        join([block(movement) for movement in range(movements)]),
        format="BioPatRec",
        inferred=[
            f"The labels follow the cues' timing: the middle {1 - 2 * CONTRACTION_TRIM:.0%} of "
            f"each contraction and {1 - 2 * REST_TRIM:.0%} of each rest."
        ],
    )
