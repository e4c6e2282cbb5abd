"""The log odds of each fault at the skin against a healthy signal, from one look.

The weights are logistic regressions on real recordings, clean and under the faults of
`tools/bench skin`, rounded. A sign counts for less where the calibration showed it too.
"""

import numpy as np

from myoctl.base.arrays import Bools, Floats
from myoctl.dsp.texture import FEWEST_OF_A_BAND, Texture, UsualTexture
from myoctl.model.blame import Blame

LOUD = 1.5  # more loudness than this says no more


def bridged(texture: Texture, usual: UsualTexture) -> Floats:
    """Two channels give one signal."""
    least_apart = np.minimum((1.0001 - np.array(usual.closest)) / 4, 0.006)
    odds: Floats = -8 * np.log((1.00001 - np.minimum(texture.closest, 1)) / least_apart)
    return odds


def no_contact(texture: Texture, usual: UsualTexture, blame: Blame, humming: Bools) -> Floats:
    """A channel fits no class, shares nothing with the others, and does not stir with them."""
    sharing = texture.sharing
    loud, peaked = np.minimum(texture.loudness, LOUD), np.clip(texture.peakedness, 0, 1)
    own = 8.4 * blame.channels - 23.3 * sharing - 3.1 * texture.wander + 4.6 * loud - 3.2 * peaked
    others = 1.9 * sharing + 1.9 * texture.wander - 3.4 * loud
    odds: Floats = own + others.sum() / len(own) + 10 * humming - 6.3 - 8 * _like_noise(usual)
    return odds


def miscalibrated(blame: Blame) -> Floats:
    """A channel may well carry muscle, but so unlike calibration that it alone misleads.

    Among three or fewer, there is no majority to say which one that is.
    """
    return (
        10 * (blame.channels - 0.7) if len(blame.channels) > 3 else np.full_like(blame.channels, -9)
    )


def gain(texture: Texture, usual: UsualTexture, blame: Blame, good: Bools) -> float:
    """All is loud, and would fit if it were not."""
    odds = 12.6 * blame.gain + 6.2 * _median_loudness(texture, good) + 2.1 * blame.strangeness
    return min(odds - 1.7 * _peakedness(texture, good) - 20.0, 30 * blame.gain)


def off_arm(texture: Texture, usual: UsualTexture, blame: Blame, good: Bools) -> float:
    """All is loud, Gaussian, independent and like no class."""
    sharing = np.maximum(texture.correlations[good][:, good].max(axis=1) - texture.chance, 0)
    wander = texture.wander[good].max() if texture.settled else -1.8
    muscle = 29.8 * sharing.mean() + 12.1 * sharing.max() + 9.0 * _peakedness(texture, good)
    odds = 8.7 * blame.strangeness + 9.7 * min(_median_loudness(texture, good), 1) - 2.2 * wander
    return float(odds - muscle - 11.7 - 20 * _like_noise(usual).mean())


def interference(texture: Texture, usual: UsualTexture, blame: Blame, good: Bools) -> float:
    """One signal reaches every channel, even those that are far apart."""
    pairs = texture.correlations[good][:, good][~np.eye(int(good.sum()), dtype=bool)]
    wander = texture.wander[good].mean() if texture.settled else -2.0
    odds = 3.6 * pairs.mean() + 4.2 * pairs.min() + 4.7 * blame.strangeness - 2.1 * wander
    odds += 2.7 * min(texture.loudness[good].min(), LOUD) - 1.9 * _peakedness(texture, good)
    return float(
        min(
            odds - 13.1,
            40 * (pairs.min() - texture.chance / 2),
            40 * (pairs.mean() - min(max(usual.common + 0.05, 0.45), 0.9)),
        )
    )


def _like_noise(usual: UsualTexture) -> Floats:
    """For each channel, from 0 if its muscle was plainly muscle to 1 if it could pass for noise.

    On a band the other channels speak for it. Among few electrodes only its own texture can.
    """
    like: Floats = np.clip(2.2 - 6 * np.array(usual.sharing) - 3 * usual.peakedness, 0, 1)
    return like * (len(like) < FEWEST_OF_A_BAND)


def _median_loudness(texture: Texture, good: Bools) -> float:
    ranked = np.sort(texture.loudness[good])
    return float(ranked[(len(ranked) - 1) // 2])


def _peakedness(texture: Texture, good: Bools) -> float:
    return min(max(float(texture.peakedness[good].mean()), -0.3), 1)
