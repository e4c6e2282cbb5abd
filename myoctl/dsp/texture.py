"""How the last half second of signal differs from noise, whatever the gesture.

Muscle reaches several electrodes at once, swells and fades, and is more peaked than a Gaussian. An
electrode that is off the skin does none of that.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import msgspec
import numpy as np

from myoctl.base.arrays import Floats
from myoctl.dsp.compiled import bind, kernels

LOOKS, FEWEST_LOOKS, LOOK_EVERY_S = 5, 3, 0.1
GAUSSIAN_MAV, PEAKED_MAV = 0.8, 0.76  # over the RMS
FEWEST_OF_A_BAND = 6  # channels


class UsualTexture(msgspec.Struct, frozen=True):
    """How near to a fault's texture healthy gestures came in calibration.

    Two electrodes that are far apart share nothing, and sixteen round one arm nearly everything.
    """

    sharing: list[float]  # the least that each channel shared, when it was loud
    peakedness: float  # the median of the loud channels
    closest: list[float]  # the most that each correlated with another, in one window
    common: float  # the most that all pairs did on average

    @classmethod
    def guess(cls, channels: int) -> "UsualTexture":
        """For a model of format 1: as on most bands, if there are channels enough for one."""
        band = float(channels >= FEWEST_OF_A_BAND)
        return cls([0.2 * band] * channels, band, [0.998] * channels, 0.75)


# The rows of a texture's table.
RMS = 0  # of the newest window
LOUDNESS = 1  # the log of that, over the relaxed arm's
WANDER = 2  # the log of the SD of the loudness
PEAKEDNESS = 3  # about 0 for Gaussian noise, and 1 or more for most muscle
CLOSEST = 4  # the highest correlation, in the newest window alone
SHARING = 5  # the highest correlation over the looks, beyond chance


class Texture(NamedTuple):
    """Valid until the next look."""

    table: Floats  # a column for each channel
    correlations: Floats  # (channels, channels), absolute, and 0 on the diagonal
    chance: float  # how high the highest of a channel's would be in noise
    settled: bool  # have there been looks enough to show a wander?


class Overall(msgspec.Struct, gc=False):
    """The first two are of all channels. The others are of the good ones, among themselves."""

    loudest: float
    closest: float
    median_loudness: float
    least_loudness: float
    peakedness: float  # the mean
    mean_sharing: float
    most_sharing: float
    mean_wander: float
    most_wander: float
    mean_correlation: float
    least_correlation: float


def windows_a_look(step_s: float) -> int:
    return max(round(LOOK_EVERY_S / step_s), 1)


class TextureMeter:
    """Keeps the last LOOKS windows' sums, and gives the (6, channels) table of their texture."""

    def __init__(self, noise: Floats) -> None:
        """`noise` is each channel's RMS on a relaxed arm."""
        channels = len(noise)
        # For each look: the loudness, its square, MAV over RMS, and the products of the channels.
        looks = np.zeros((LOOKS * (3 + channels), channels))
        self.table, self._correlations = np.zeros((6, channels)), np.zeros((channels, channels))
        self._look = bind(
            kernels.texture,
            noise=noise,
            looks=looks,
            table=self.table,
            correlations=self._correlations,
            gaussian=GAUSSIAN_MAV,
            peaked=PEAKED_MAV,
        )
        self._overall = bind(
            kernels.overall,
            table=self.table,
            correlations=self._correlations,
            work=np.empty(channels),
        )
        self.restart()

    def restart(self) -> None:
        self._count = 0

    def look(self, window: Floats, amplitudes: Floats) -> Texture:
        """Take a filtered (channels, n) window and its MAVs, every LOOK_EVERY_S."""
        newest = self._count % LOOKS
        self._count += 1
        if self._count <= LOOKS:
            samples = window.shape[1] * (0.6 + 0.4 * self._count)  # since windows overlap
            chance = math.sqrt(2 * math.log(len(window)) / samples)
            settled, self._kept = self._count >= FEWEST_LOOKS, self._count
            self._texture = Texture(self.table, self._correlations, chance, settled)
        self._look(window, amplitudes, newest, self._kept, self._texture.chance)
        return self._texture

    def overall(self, good: Floats) -> Overall:
        """Of the last look. `good` is 1 or 0 for each channel."""
        return Overall(*self._overall(good, self._texture.chance))


def usual_texture(windows: Iterable[Floats], noise: Floats) -> UsualTexture:
    """From a calibration's filtered (channels, n) windows, one every LOOK_EVERY_S."""
    meter, count = TextureMeter(noise), len(noise)
    tables, common = [], []
    for window in windows:
        look = meter.look(np.ascontiguousarray(window), np.abs(window).mean(axis=1))
        tables.append(look.table.copy())
        common.append(look.correlations.sum() / max(count * (count - 1), 1))
    _, loudness, _, peakedness, closest, sharing = np.swapaxes(tables, 0, 1)
    loud = loudness >= np.percentile(loudness, 70, axis=0)
    return UsualTexture(
        sharing=[float(np.percentile(sharing[loud[:, c], c], 10)) for c in range(count)],
        peakedness=float(np.median(peakedness[loud])),
        closest=np.percentile(closest, 99, axis=0).tolist(),
        common=float(np.percentile(common, 99)),
    )
