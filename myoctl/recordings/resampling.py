"""Bringing samples to another rate, when the user asks for it."""

from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.base.errors import InputError
from myoctl.base.wording import Option, Remedy
from myoctl.recordings.options import check_size
from myoctl.recordings.recording import Marker, Recording, Span, stretches

MOST_TIMES = 1000  # faster or slower


def resample(samples: Floats, rate: float, to: float, path: Path) -> Floats:
    """By a polyphase filter with no delay, which removes what would alias."""
    from scipy.signal import resample_poly

    if not 1 / MOST_TIMES <= to / rate <= MOST_TIMES:
        raise InputError(
            f"{path}: {rate:g} Hz is too far from {to:g} Hz to resample."
            + Remedy("Check " + Option("resample"))
        )
    ratio = Fraction(min(to, rate) / max(to, rate)).limit_denominator(20_000)
    up, down = (ratio if to < rate else 1 / ratio).as_integer_ratio()
    check_size(path, samples.size * up // down, 1)
    # The filter's ripple would turn an electrode's offset into a tone.
    offset = np.median(np.nan_to_num(samples[:1000]), axis=0)
    result: Floats = resample_poly(samples - offset, up, down, padtype="edge") + offset
    return result


def resampled(recording: Recording, to: float, path: Path) -> Recording:
    """Each stretch by itself, so that nothing crosses a gap."""
    if to == recording.rate:
        return recording
    parts = [resample(part, recording.rate, to, path) for part in stretches(recording)]
    old = [0, *recording.gaps, len(recording.samples)]
    new = np.cumsum([0, *map(len, parts)])

    def moved(sample: int) -> int:
        return round(float(np.interp(sample, old, new)))

    spans = (Span(moved(s.start), moved(s.stop), s.label) for s in recording.spans)
    return replace(
        recording,
        samples=np.concatenate(parts),
        rate=to,
        rate_inferred=False,
        spans=[span for span in spans if span.stop > span.start],
        markers=[Marker(moved(marker.sample), marker.label) for marker in recording.markers],
        gaps=[int(start) for start, _ in pairwise(new) if start],
        inferred=[*recording.inferred, f"it is resampled from {recording.rate:g} to {to:g} Hz"],
    )
