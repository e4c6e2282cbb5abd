"""What is learned from the calibration signal itself: health limits, thresholds and effort."""

from collections.abc import Sequence

import msgspec
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from myoctl.base.arrays import Floats, Ints
from myoctl.base.errors import InputError
from myoctl.base.wording import Option, Remedy
from myoctl.dsp import health
from myoctl.dsp.features import FLOOR, Levels
from myoctl.dsp.health import HealthLimits
from myoctl.dsp.hum import mains_levels, mains_waves
from myoctl.dsp.windows import Framing
from myoctl.model.metadata import Effort

PATIENCE_S = 1.0
ABOVE_REST = 1.2  # the effort at which speed leaves 0, over a relaxed arm's
# With no rest class: that effort, and that of an arm that is let go, over the lightest class's.
BELOW_GESTURES, LET_GO = 0.6, 0.4


def learn_health(
    signals: Sequence[Floats], framing: Framing, names: Sequence[str], rectified: bool = False
) -> HealthLimits:
    """Limits well beyond what the channels did; by percentiles, so a brief fault widens none."""
    n = framing.window
    windows = [
        window
        for x in signals
        for window in sliding_window_view(x.T.copy(), n, axis=1).swapaxes(0, 1)[:: framing.step]
    ]
    statistics = np.array([health.raw_statistics(window) for window in windows])
    waves = mains_waves(framing.rate_hz, n)
    hum = np.array([mains_levels(window, waves) for window in windows])
    ranges = np.nan_to_num(statistics[..., health.RANGE], nan=0, posinf=0)
    dead = np.flatnonzero((ranges > 0).mean(axis=0) < 0.05)
    if len(dead):
        raise dead_channel_error(names[dead[0]])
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
    limits = HealthLimits(
        widest_range=10 * float(np.percentile(ranges.max(axis=1), 98)),
        railed_samples=float(max(0.3 * n, 6, min(1.5 * np.percentile(clipped, 99), 0.8 * n))),
        narrowest_range=np.where(quiet.mean(axis=0) < 0.01, 3.5 * resolution, 0).tolist(),
        flat_run=np.minimum(np.maximum(4 * usual_run, max(16, n / 10)), n).tolist(),
        patience=np.where(silent_at_rest, -1, patience * coarse).tolist(),
        resolution=resolution.tolist(),
        baseline=[float(np.median(column)) for column in columns],
        quiet_counts=health.QUIET_COUNTS,
        hum=np.median(np.nan_to_num(hum, posinf=0), axis=0).tolist(),
    )
    if not rectified:
        return limits
    # An envelope rests on its floor for as long as its muscle does: that is no rail, and no fault.
    low, high = np.transpose([np.percentile(column, [5, 99]) for column in columns])
    return msgspec.structs.replace(
        limits,
        railed_samples=n + 1.0,
        flat_run=[float(n)] * len(columns),
        patience=[-1 if each else patience for each in (ranges == 0).any(axis=0)],
        baseline=low.tolist(),
        floor=(low + health.FLOOR_SHARE * (high - low)).tolist(),
        ceiling=(high - health.FLOOR_SHARE * (high - low)).tolist(),
        dead_counts=0.5,  # a floor may be a single count
    )


def dead_channel_error(name: str) -> InputError:
    return InputError(
        f"The channel {name!r} is flat, railed or not finite through most of the recording."
        + Remedy(
            "Check its electrode and record again", "train without it by " + Option("channels")
        )
    )


def learn_levels(rms: Floats, classes: Ints, rest: int | None, threshold: float) -> Levels:
    """Thresholds from each channel's noise. `rms` is (windows, channels).

    The noise is the level at rest or, with no rest class, half the channel's quietest.
    """
    quietest = np.percentile(rms, 5, axis=0)
    noise = quietest / 2 if rest is None else np.median(rms[classes == rest], axis=0)
    noise = np.maximum(noise, 0.005 * np.percentile(rms, 99, axis=0))  # a coarse ADC shows none
    return Levels(
        thresholds=(threshold * noise).tolist(),
        floors=(FLOOR * noise).tolist(),
        spreads=np.sqrt((rms**2).mean(axis=0)).tolist(),
    )


def learn_effort(efforts: Floats, classes: Ints, still: int | None) -> Effort:
    """Put speed 0 just above a relaxed arm, and speed 1 above each class's strongest.

    `still` is the class that is, or looks like, rest.
    """
    by_class = [efforts[classes == index] for index in range(classes.max() + 1)]
    typical = np.array([np.median(values) for values in by_class])
    if still is None:
        floor, relaxed = BELOW_GESTURES * typical.min(), float(LET_GO * typical.min())
    else:
        floor = min(ABOVE_REST * typical[still], 0.7 * np.delete(typical, still).min())
        relaxed = float(floor)
    full = [None if k == still else _full_speed(v, floor) for k, v in enumerate(by_class)]
    return Effort(floor=float(floor), full=full, relaxed=relaxed)


def update_effort(
    old: Effort, efforts: dict[int, Floats], classes: int, rest: int | None
) -> Effort:
    """The scale again, given new efforts for some of the classes."""
    full = [*old.full, *[0.0] * (classes - len(old.full))]
    still = rest if rest is not None else full.index(None) if None in full else None
    floor = old.floor
    if still in efforts:
        motions = [np.median(values) for index, values in efforts.items() if index != still]
        floor = float(min([ABOVE_REST * np.median(efforts[still]), *(0.7 * m for m in motions)]))
    for index, before in enumerate(full):
        if before is None or index == still:
            full[index] = None
        else:
            now = efforts.get(index)
            full[index] = max(before, 1.5 * floor) if now is None else _full_speed(now, floor)
    return Effort(floor=floor, full=full, relaxed=old.relaxed if floor == old.floor else floor)


def _full_speed(efforts: Floats, floor: float) -> float:
    """Somewhat above the calibration's strongest, since people calibrate at medium effort."""
    return float(max(1.25 * np.percentile(efforts, 95), 1.5 * floor))
