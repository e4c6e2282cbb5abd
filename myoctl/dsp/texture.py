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


class Texture(NamedTuple):
    """An entry for each channel."""

    rms: Floats  # of the newest window
    loudness: Floats  # the log of that, over the relaxed arm's
    wander: Floats  # the log of the SD of the loudness
    peakedness: Floats  # about 0 for Gaussian noise, and 1 or more for most muscle
    correlations: Floats  # (channels, channels), absolute, and 0 on the diagonal
    closest: Floats  # each channel's highest correlation, in the newest window alone
    chance: float  # how high the highest of a channel's would be in noise
    settled: bool  # have there been looks enough to show a wander?

    @property
    def sharing(self) -> Floats:
        """Each channel's highest correlation, beyond chance."""
        beyond: Floats = np.maximum(self.correlations.max(axis=1) - self.chance, 0)
        return beyond


def windows_a_look(step_s: float) -> int:
    return max(round(LOOK_EVERY_S / step_s), 1)


class TextureMeter:
    def __init__(self, noise: Floats) -> None:
        """`noise` is each channel's RMS on a relaxed arm."""
        self._noise, self._apart = noise, 1 - np.eye(len(noise))
        # For each look: the products of the channels, the loudness, its square, and MAV over RMS.
        self._looks = np.zeros((LOOKS, len(noise) + 3, len(noise)))
        self.restart()

    def restart(self) -> None:
        self._count = 0

    def look(self, window: Floats, amplitudes: Floats) -> Texture:
        """Take a filtered (channels, n) window and its MAVs, every LOOK_EVERY_S."""
        newest = self._looks[self._count % LOOKS]
        self._count += 1
        products = np.matmul(window, window.T, out=newest[3:])
        rms = np.sqrt(products.diagonal() / window.shape[1]) + 1e-6 * self._noise
        newest[0] = loudness = np.log(rms / self._noise + 0.1)
        newest[1], newest[2] = loudness**2, amplitudes / rms
        looks = min(self._count, LOOKS)
        mean = self._looks[:looks].sum(axis=0) / looks
        samples = window.shape[1] * (0.6 + 0.4 * looks)  # since windows overlap
        sizes = np.sqrt(mean[3:].diagonal()) + 1e-6 * self._noise
        return Texture(
            rms=rms,
            loudness=loudness,
            wander=np.log(np.sqrt(np.abs(mean[1] - mean[0] ** 2)) + 0.05),
            peakedness=(GAUSSIAN_MAV - mean[2]) / (GAUSSIAN_MAV - PEAKED_MAV),
            correlations=np.abs(mean[3:]) * (self._apart / sizes) / sizes[:, None],
            closest=(np.abs(products) * (self._apart / rms)).max(axis=1) / (window.shape[1] * rms),
            chance=math.sqrt(2 * math.log(len(rms)) / samples),
            settled=looks >= FEWEST_LOOKS,
        )


def usual_texture(windows: Iterable[Floats], noise: Floats) -> UsualTexture:
    """From a calibration's filtered (channels, n) windows, one every LOOK_EVERY_S."""
    meter, count = TextureMeter(noise), len(noise)
    looks = [meter.look(window, np.abs(window).mean(axis=1)) for window in windows]
    loudness, sharing, peakedness, closest = (
        np.array([getattr(look, name) for look in looks])
        for name in ("loudness", "sharing", "peakedness", "closest")
    )
    loud = loudness >= np.percentile(loudness, 70, axis=0)
    common = [look.correlations.sum() / max(count * (count - 1), 1) for look in looks]
    return UsualTexture(
        sharing=[float(np.percentile(sharing[loud[:, c], c], 10)) for c in range(count)],
        peakedness=float(np.median(peakedness[loud])),
        closest=np.percentile(closest, 99, axis=0).tolist(),
        common=float(np.percentile(common, 99)),
    )
