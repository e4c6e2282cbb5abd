"""Labels that look out of step with the signal: all shifted in time, or wrong here and there."""

import logging
from collections.abc import Sequence

import numpy as np
from scipy.stats import rankdata

from myoctl.base.arrays import Floats, Ints
from myoctl.recordings.recording import Recording
from myoctl.training.dataset import describe_repetition, some_of
from myoctl.training.everyday import EVERYDAY
from myoctl.training.sessions import Shown

log = logging.getLogger(__name__)
TICK_S, FURTHEST_S = 0.1, 10.0
LEAST_SHIFT_S = 0.5  # less is a reaction time
CLEARLY = 0.15  # how much better the shifted labels must tell rest from effort, from 0 to 1
MOSTLY = 0.8  # of a repetition's windows


def label_shift(recording: Recording, rest: str) -> float | None:
    """The seconds by which the signal follows the labels, if moving them so is clearly better."""
    size = max(round(TICK_S * recording.rate), 2)
    count, channels = len(recording.samples) // size, len(recording.channels)
    ticks = np.nan_to_num(recording.samples[: count * size], posinf=0, neginf=0)
    ticks = ticks.reshape(count, size, channels)
    cued = np.zeros(count, dtype=np.intp)
    for span in recording.spans:
        if span.label != EVERYDAY:
            cued[-(-span.start // size) : span.stop // size] = -1 if span.label == rest else 1
    if not {-1, 1} <= set(cued.tolist()):
        return None
    # Differences pass over an offset. An envelope, too, ripples more as it rises.
    ranks = rankdata(np.abs(np.diff(ticks, axis=1)).mean(axis=(1, 2))) / count
    reach = min(round(FURTHEST_S / TICK_S), count // 4)
    shifts = np.array(sorted(range(-reach, reach + 1), key=abs))
    contrasts = np.array([_contrast(np.roll(ranks, -shift), cued) for shift in shifts])
    if contrasts.max() < max(contrasts[0], 0.15) + CLEARLY:
        return None
    # Cues repeat, so a shift of a whole period fits about as well. The nearest peak is meant.
    near = shifts[np.argmax(contrasts > contrasts.max() - CLEARLY / 3)]
    seconds = shifts[np.where(abs(shifts - near) <= 5, contrasts, -1).argmax()] * size
    return (
        float(seconds / recording.rate) if abs(seconds) >= LEAST_SHIFT_S * recording.rate else None
    )


def _contrast(ranks: Floats, cued: Ints) -> float:
    return float(ranks[cued > 0].mean() - ranks[cued < 0].mean())


def warn_if_out_of_step(recordings: Sequence[Recording], rest: str) -> None:
    for recording in recordings:
        if shift := label_shift(recording, rest):
            log.warning(
                "The labels of %s look out of step with its signal, which comes about %.1f s %s "
                "them. Check their clock, their unit and the rate, and move them.",
                *(recording.name, abs(shift), "after" if shift > 0 else "before"),
            )


def warn_of_odd_repetitions(
    recordings: Sequence[Recording], shown: Shown, decided: Ints, names: Sequence[str]
) -> None:
    """Name repetitions that were taken for another class, in a class that is mostly recognised."""
    spans = [(recording, span) for recording in recordings for span in recording.spans]
    odd = []
    for repetition in np.unique(shown.repetitions):
        rows = shown.repetitions == repetition
        cued, counts = shown.classes[rows][0], np.bincount(decided[rows])
        others = decided[(shown.classes == cued) & ~rows]
        astray = counts.argmax() != cued and counts.max() >= max(MOSTLY * rows.sum(), 3)
        if astray and (others == cued).mean() >= MOSTLY:
            where = describe_repetition(*spans[repetition])
            odd.append(f"{where} looks like {names[int(counts.argmax())]!r}")
    if odd:
        log.warning("Some labels look out of step with the signal: %s. Check them.", some_of(odd))
