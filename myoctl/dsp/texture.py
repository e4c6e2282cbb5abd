"""How the last half second of signal differs from noise, whatever the gesture.

Muscle reaches several electrodes at once, swells and fades, and is more peaked than a Gaussian. An
electrode that is off the skin does none of that.
"""

import math
from typing import NamedTuple

import numpy as np

from myoctl.arrays import Floats

LOOKS, FEWEST_LOOKS, LOOK_EVERY_S = 5, 3, 0.1
GAUSSIAN_MAV, PEAKED_MAV = 0.8, 0.76  # over the RMS


class Texture(NamedTuple):
    """An entry for each channel."""

    rms: Floats  # of the newest window
    loudness: Floats  # the log of that, over the relaxed arm's
    wander: Floats  # the log of the SD of the loudness
    peakedness: Floats  # about 0 for Gaussian noise, and 1 or more for most muscle
    correlations: Floats  # (channels, channels), absolute, and 0 on the diagonal
    chance: float  # how high the highest of a channel's would be in noise
    settled: bool  # have there been looks enough to show a wander?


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
            chance=math.sqrt(2 * math.log(len(rms)) / samples),
            settled=looks >= FEWEST_LOOKS,
        )
