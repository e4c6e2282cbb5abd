"""The log odds of each fault at the skin against a healthy signal, from one look.

The weights are logistic regressions on real recordings, clean and under the faults of
`tools/bench skin`, rounded. A sign counts for less where the calibration showed it too.
"""

from typing import NamedTuple

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.dsp.texture import FEWEST_OF_A_BAND, Overall, Texture, UsualTexture
from myoctl.model.blame import Blame

LOUD = 1.5  # more loudness than this says no more


class ChannelWeights(NamedTuple):
    """The odds of one channel's fault are its offset, plus its signs times these."""

    apart: float = 0  # the log of what its closest correlation lacks of 1
    blame: float = 0
    sharing: float = 0
    wander: float = 0
    loudness: float = 0  # up to LOUD
    peakedness: float = 0  # from 0 to 1
    humming: float = 0
    mean_sharing: float = 0  # over all channels
    mean_wander: float = 0
    mean_loudness: float = 0


# Two channels give one signal.
BRIDGED = ChannelWeights(apart=-8)
# A channel fits no class, shares nothing with the others, and does not stir with them.
NO_CONTACT = ChannelWeights(
    blame=8.4,
    sharing=-23.3,
    wander=-3.1,
    loudness=4.6,
    peakedness=-3.2,
    humming=10,
    mean_sharing=1.9,
    mean_wander=1.9,
    mean_loudness=-3.4,
)
# A channel may well carry muscle, but so unlike calibration that it alone misleads.
MISCALIBRATED = ChannelWeights(blame=10)


def of_channels(usual: UsualTexture) -> tuple[Floats, Floats]:
    """The weights of those three faults, and their (3, channels) offsets."""
    channels = len(usual.closest)
    least_apart = np.minimum((1.0001 - np.array(usual.closest)) / 4, 0.006)
    majority = channels > 3  # without one, nothing says which channel misleads
    weights = [BRIDGED, NO_CONTACT, MISCALIBRATED if majority else ChannelWeights()]
    offsets = [
        -BRIDGED.apart * np.log(least_apart),
        -6.3 - 8 * _like_noise(usual),
        np.full(channels, -0.7 * MISCALIBRATED.blame if majority else -9),
    ]
    return np.array(weights, dtype=np.float64), np.array(offsets)


class OfAll:
    """The faults of the whole signal."""

    def __init__(self, usual: UsualTexture) -> None:
        # Two or three electrodes that share nothing prove little.
        few = max(4 - len(usual.closest), 0)
        self._excuse = 20 * float(_like_noise(usual).mean()) + 5 * few
        self._most_common = min(max(usual.common + 0.05, 0.45), 0.9)

    def odds(self, texture: Texture, good: Overall, blame: Blame) -> tuple[float, float, float]:
        peakedness, strangeness = min(max(good.peakedness, -0.3), 1), blame.strangeness

        # Gain: all is loud, and would fit if it were not.
        odds = 12.6 * blame.gain + 6.2 * good.median_loudness + 2.1 * strangeness
        gain = min(odds - 1.7 * peakedness - 20.0, 30 * blame.gain)

        # Off the arm: all is loud, Gaussian, independent and like no class.
        wander = good.most_wander if texture.settled else -1.8
        muscle = 29.8 * good.mean_sharing + 12.1 * good.most_sharing + 9.0 * peakedness
        odds = 8.7 * strangeness + 9.7 * min(good.median_loudness, 1) - 2.2 * wander
        off_arm = odds - muscle - 11.7 - self._excuse

        # Interference: one signal reaches every channel, even those that are far apart.
        mean, least = good.mean_correlation, good.least_correlation
        wander = good.mean_wander if texture.settled else -2.0
        odds = 3.6 * mean + 4.2 * least + 4.7 * strangeness - 2.1 * wander
        odds += 2.7 * min(good.least_loudness, LOUD) - 1.9 * peakedness
        interference = min(
            odds - 13.1, 40 * (least - texture.chance / 2), 40 * (mean - self._most_common)
        )
        return gain, off_arm, interference


def _like_noise(usual: UsualTexture) -> Floats:
    """For each channel, from 0 if its muscle was plainly muscle to 1 if it could pass for noise.

    On a band the other channels speak for it. Among few electrodes only its own texture can.
    """
    like: Floats = np.clip(2.2 - 6 * np.array(usual.sharing) - 3 * usual.peakedness, 0, 1)
    return like * (len(like) < FEWEST_OF_A_BAND)
