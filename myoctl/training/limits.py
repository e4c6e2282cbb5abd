"""What is learned from the calibration signal itself: health limits, thresholds and effort."""

import logging
import re
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from myoctl.arrays import Floats, Ints
from myoctl.dsp import health
from myoctl.dsp.features import Levels
from myoctl.dsp.health import HealthLimits
from myoctl.dsp.windows import Framing
from myoctl.errors import InputError
from myoctl.model.metadata import Effort

log = logging.getLogger(__name__)
PATIENCE_S = 1.0
RELAXED_RATIO = 0.72  # no real gesture in the benchmark data comes under 0.75
RELAXED_NAME = re.compile(r"rest|relax|idle|neutral|still|none|no.?mo|baseline", re.IGNORECASE)


def learn_health(signals: Sequence[Floats], framing: Framing) -> HealthLimits:
    """Limits well beyond what the channels did; by percentiles, so a brief fault widens none."""
    n = framing.window
    statistics = np.array(
        [
            health.raw_statistics(window)
            for x in signals
            for window in sliding_window_view(x.T.copy(), n, axis=1).swapaxes(0, 1)[:: framing.step]
        ]
    )
    ranges = np.nan_to_num(statistics[..., health.RANGE], nan=0, posinf=0)
    dead = np.flatnonzero((ranges > 0).mean(axis=0) < 0.05)
    if len(dead):
        raise dead_channel_error(int(dead[0]))
    columns = [np.concatenate([x[:, c] for x in signals]) for c in range(ranges.shape[1])]
    columns = [column[np.isfinite(column)] for column in columns]
    resolution = np.array([np.diff(np.unique(column)).min() for column in columns])
    quiet = ranges <= health.QUIET_COUNTS * resolution
    coarse = (quiet & (ranges > 0)).mean(axis=0) > 0.01
    silent_at_rest = coarse & ((ranges == 0).mean(axis=0) > 0.01)

    runs = np.where((ranges > 0) & (coarse | ~quiet), statistics[..., health.LONGEST_RUN], 1)
    usual_run = np.where(coarse, np.percentile(runs, 99, axis=0), np.percentile(runs, 80, axis=0))
    clipped = np.where(quiet, 0, statistics[..., health.AT_EXTREMES])
    patience = round(PATIENCE_S * framing.rate_hz / framing.step)
    return HealthLimits(
        widest_range=10 * float(np.percentile(ranges.max(axis=1), 98)),
        railed_samples=float(max(0.3 * n, 6, min(1.5 * np.percentile(clipped, 99), 0.8 * n))),
        flat_run=np.minimum(np.maximum(4 * usual_run, max(16, n / 10)), n).tolist(),
        patience=np.where(silent_at_rest, -1, patience * coarse).tolist(),
        resolution=resolution.tolist(),
        baseline=[float(np.median(column)) for column in columns],
    )


def dead_channel_error(index: int) -> InputError:
    return InputError(
        f"Channel {index + 1} is flat, railed or not finite through most of the calibration. "
        "Check its electrode and record again, or leave it out with --channels."
    )


def learn_levels(rms: Floats, classes: Ints, rest: int | None, threshold: float) -> Levels:
    """Thresholds from each channel's noise. `rms` is (windows, channels).

    The noise is the level at rest or, with no rest class, half the channel's quietest.
    """
    quietest = np.percentile(rms, 5, axis=0)
    noise = quietest / 2 if rest is None else np.median(rms[classes == rest], axis=0)
    noise = np.maximum(noise, 0.005 * np.percentile(rms, 99, axis=0))  # a coarse ADC shows none
    return Levels(thresholds=(threshold * noise).tolist(), floors=(0.1 * noise).tolist())


def learn_effort(
    efforts: Floats, rms: Floats, classes: Ints, names: Sequence[str], rest: int | None
) -> Effort:
    """Put speed 0 just above a relaxed arm, and speed 1 at each class's strongest."""
    by_class = [efforts[classes == index] for index in range(len(names))]
    typical = np.array([np.median(values) for values in by_class])
    if rest is not None:
        floor = min(1.2 * typical[rest], 0.7 * np.delete(typical, rest).min())
    elif (relaxed := _relaxed_class(typical, rms, classes, names)) is not None:
        floor = min(2 * np.percentile(by_class[relaxed], 99), 0.9 * np.sort(typical)[1])
        log.warning(
            "No class is named rest, but %r looks like a relaxed arm, so it gets speed 0. "
            "Confirm that with --rest.",
            names[relaxed],
        )
    else:
        floor = 0.8 * typical.min()
        log.warning(
            "No class is named rest, so only an effort floor keeps a relaxed arm still. "
            "Record a rest class, or name yours with --rest."
        )
    return Effort(floor=float(floor), full=[_full_speed(values, floor) for values in by_class])


def update_effort(
    old: Effort, efforts: dict[int, Floats], classes: int, rest: int | None
) -> Effort:
    """The scale again, given new efforts for some of the classes."""
    floor = old.floor
    if rest in efforts:
        motions = [np.median(values) for index, values in efforts.items() if index != rest]
        floor = min([1.2 * np.median(efforts[rest]), *(0.7 * motion for motion in motions)])
    full = [
        _full_speed(efforts[index], floor)
        if index in efforts
        else max(old.full[index], 1.5 * floor)
        for index in range(classes)
    ]
    return Effort(floor=float(floor), full=[float(value) for value in full])


def _full_speed(efforts: Floats, floor: float) -> float:
    """Somewhat above the calibration's strongest, since people calibrate at medium effort."""
    return float(max(1.25 * np.percentile(efforts, 95), 1.5 * floor))


def _relaxed_class(typical: Floats, rms: Floats, classes: Ints, names: Sequence[str]) -> int | None:
    """The weakest class, if it is named like rest or lies well under all others on the channels."""
    weakest = int(typical.argmin())
    levels = np.array([np.median(rms[classes == c], axis=0) for c in range(len(names))])
    logs = np.log(levels + 1e-6 * levels.max())
    ratio = np.exp((logs[weakest] - np.delete(logs, weakest, axis=0).min(axis=0)).mean())
    return weakest if ratio < RELAXED_RATIO or RELAXED_NAME.match(names[weakest]) else None
