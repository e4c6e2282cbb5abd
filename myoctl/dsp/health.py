"""Finding flat, railed and non-finite channels.

This looks at the raw signal, since the filter makes a railed channel look like a quiet one.
"""

import msgspec
import numpy as np

from myoctl.base.arrays import Bools, Floats
from myoctl.dsp.compiled import bind, kernels
from myoctl.dsp.kind import looks_rectified

RANGE, LONGEST_RUN, AT_EXTREMES = range(3)
QUIET_COUNTS = 16  # a window that spans no more steps of the ADC than this may repeat itself
FLOOR_SHARE = (
    0.02  # of an envelope's range in calibration, by which its floor is above its baseline
)


class HealthLimits(msgspec.Struct, frozen=True):
    """What healthy channels did during calibration. The lists have one entry a channel."""

    widest_range: float  # more than this is an artefact or a jump to a rail
    railed_samples: float  # this many at a window's extremes is clipping
    narrowest_range: list[float]  # less than this is the ADC's own flicker on a dead input
    flat_run: list[float]  # this many equal samples in a row is a dead channel...
    patience: list[int]  # ...once it has lasted this many windows of a quiet arm; -1 for never
    resolution: list[float]  # one step of the ADC
    baseline: list[float]
    hum: list[float] = []  # the RMS at the mains frequency; format 1 has none
    floor: list[float] = []  # the level up to which an envelope counts as relaxed
    # Formats 1 and 2 store none of these, so their defaults are never changed.
    quiet_counts: float = 16  # see QUIET_COUNTS
    still_counts: float = 3  # how far from its baseline a quiet channel may come to rest
    floor_windows: int = 100  # for which an envelope may lie still while other muscles work
    ceiling: list[float] | msgspec.UnsetType = msgspec.UNSET  # from which an envelope may saturate
    dead_counts: float | msgspec.UnsetType = msgspec.UNSET  # what a dead one may read; 10 if unset


def raw_statistics(window: Floats) -> Floats:
    """Range, longest run of one value, and samples at either extreme. (channels, n) -> (.., 3)."""
    statistics = np.empty((len(window), 3))
    kernels.raw_statistics(window, statistics)
    return statistics


def row_digests(samples: Floats) -> Floats:
    """One number for each of (n, channels) rows, for finding exact repeats.

    Equal rows give equal numbers, also where a channel sends none.
    """
    digests = np.empty(len(samples))
    kernels.digests(np.array(samples, np.float64, order="C"), digests)
    return digests


def faults_throughout(samples: Floats) -> dict[int, str]:
    """The channels of a whole (n, channels) recording that are bad by any model's standard."""
    faults = {}
    for index, column in enumerate(samples.T):
        extent, _, at_extremes = raw_statistics(column[None].copy())[0]
        if not np.isfinite(extent):
            faults[index] = "not finite in places"
        elif extent == 0:
            faults[index] = "flat"
        elif at_extremes > max(0.2 * len(column), 10) and not looks_rectified(column[:, None]):
            faults[index] = "railed or stuck"
    return faults


class Health:
    """Judges each raw (channels, n) window by its range, longest run and samples at the extremes.

    A channel is bad where one of these passes its limit, unless a relaxed arm explains that.
    """

    def __init__(self, limits: HealthLimits) -> None:
        self._limits = np.array(
            [[limits.widest_range, run, limits.railed_samples] for run in limits.flat_run],
            dtype=np.float64,
        )
        self._narrowest = np.array(limits.narrowest_range, dtype=np.float64)
        self._patience = np.array(limits.patience)
        self._resolution = np.array(limits.resolution)
        self._quiet_range = limits.quiet_counts * self._resolution
        self._still_range = limits.still_counts * self._resolution
        self._floor_windows = limits.floor_windows
        self._baseline = np.array(limits.baseline)
        self._floor = np.array(limits.floor or -np.inf)
        self._dead_level = (limits.dead_counts or 10) * self._resolution
        self._ceiling = np.array(limits.ceiling or np.inf)
        self._statistics = np.empty_like(self._limits)
        self._measure = bind(kernels.raw_statistics, out=self._statistics)
        self._count_outside = bind(
            kernels.count_outside,
            statistics=self._statistics,
            limits=self._limits,
            narrowest=self._narrowest,
        )
        self._flat_windows: Floats | None = None
        self._still_windows = np.zeros(len(limits.baseline), dtype=np.intp)
        self.faults: dict[str, list[int]] = {}  # of the last window, as a decision gives them

    def reset(self) -> None:
        self._flat_windows = None

    def check(self, window: Floats) -> Bools | None:
        """Which channels of a raw window are bad, or None if all are good."""
        self._measure(window)
        if not self._count_outside()[0]:
            self._flat_windows, self.faults = None, {}
            return None
        statistics = self._statistics
        within = statistics < self._limits  # NaN is not
        silent = statistics[:, RANGE] < self._narrowest
        quiet = statistics[:, RANGE] <= self._quiet_range
        railed = ~within[:, AT_EXTREMES] & ~quiet
        still, level = ~within[:, LONGEST_RUN] | silent, window[:, -1]
        excused = self._relaxed_envelope(still, level) | self._saturated_envelope(still, level)
        flat = self._dead(~within[:, LONGEST_RUN], quiet, level)
        bad: Bools = ~within[:, RANGE] | railed | (flat | silent) & ~excused
        finite = np.isfinite(statistics[:, RANGE])
        moving = statistics[:, RANGE] > 0
        off_scale = finite & moving & (~within[:, RANGE] | railed)
        causes = {"not_finite": ~finite, "railed": off_scale, "flat": bad & finite & ~off_scale}
        self.faults = {k: (np.flatnonzero(v) + 1).tolist() for k, v in causes.items() if v.any()}
        return bad if bad.any() else None

    def _relaxed_envelope(self, still: Bools, level: Floats) -> Bools:
        """An envelope may lie still at a low level for a while. A dead one reads nothing."""
        earlier = 0 if self._flat_windows is None else self._still_windows
        self._still_windows = still * (earlier + 1)
        alive = level > np.minimum(self._dead_level, np.abs(self._baseline) / 2)
        relaxed: Bools = (
            alive & (level <= self._floor) & (self._still_windows <= self._floor_windows)
        )
        return relaxed

    def _saturated_envelope(self, still: Bools, level: Floats) -> Bools:
        """A grip that drives one envelope to the top of its scale also shows in another."""
        saturated: Bools = (level >= self._ceiling) & (~still & (level > self._floor)).any()
        return saturated

    def _dead(self, flat: Bools, quiet: Bools, level: Floats) -> Bools:
        """A coarse ADC may hold still on a relaxed arm, so that alone does not condemn it."""
        at_baseline = np.abs(level - self._baseline) <= self._still_range
        earlier = 0.0 if self._flat_windows is None else self._flat_windows
        resting = quiet.all() and not flat.all()
        # Flat beside channels at work uses up all patience, until the channel moves again.
        self._flat_windows = np.where(flat, earlier + (1 if resting else np.inf), 0)
        excused = (self._patience < 0) | (self._flat_windows <= self._patience)
        dead: Bools = flat & ~(excused & at_baseline)
        return dead
