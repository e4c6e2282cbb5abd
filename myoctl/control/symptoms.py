"""The log odds of each fault at the skin against a healthy signal, from one look.

The weights are logistic regressions on real recordings, clean and under the faults of
`tools/bench skin`, rounded.
"""

import numpy as np

from myoctl.arrays import Bools, Floats
from myoctl.dsp.texture import Texture
from myoctl.model.blame import Blame

LOUD = 1.5  # more loudness than this says no more


def bridged(texture: Texture) -> Floats:
    """Two channels give one signal. No two healthy ones correlated above 0.992."""
    return -8 * np.log((1.0001 - np.minimum(texture.correlations.max(axis=1), 1)) / 0.006)


def no_contact(texture: Texture, blame: Blame, humming: Bools) -> Floats:
    """A channel fits no class, shares nothing with the others, and does not stir with them."""
    sharing = np.maximum(texture.correlations.max(axis=1) - texture.chance, 0)
    loud, peaked = np.minimum(texture.loudness, LOUD), np.clip(texture.peakedness, 0, 1)
    own = 8.4 * blame.channels - 23.3 * sharing - 3.1 * texture.wander + 4.6 * loud - 3.2 * peaked
    others = 1.9 * sharing + 1.9 * texture.wander - 3.4 * loud
    odds: Floats = own + others.sum() / len(own) + 10 * humming - 6.3
    return odds


def miscalibrated(blame: Blame) -> Floats:
    """A channel may well carry muscle, but so unlike calibration that it alone misleads."""
    return 10 * (blame.channels - 0.7)


def gain(texture: Texture, blame: Blame, good: Bools) -> float:
    """All is loud, and would fit if it were not."""
    odds = 12.6 * blame.gain + 6.2 * _usual_loudness(texture, good) + 2.1 * blame.strangeness
    return min(odds - 1.7 * _peakedness(texture, good) - 20.0, 30 * blame.gain)


def off_arm(texture: Texture, blame: Blame, good: Bools) -> float:
    """All is loud, Gaussian, independent and like no class."""
    sharing = np.maximum(texture.correlations[good][:, good].max(axis=1) - texture.chance, 0)
    wander = texture.wander[good].max() if texture.settled else -1.8
    muscle = 29.8 * sharing.mean() + 12.1 * sharing.max() + 9.0 * _peakedness(texture, good)
    odds = 8.7 * blame.strangeness + 9.7 * min(_usual_loudness(texture, good), 1) - 2.2 * wander
    return float(odds - muscle - 11.7)


def interference(texture: Texture, blame: Blame, good: Bools) -> float:
    """One signal reaches every channel, even those that are far apart."""
    pairs = texture.correlations[good][:, good][~np.eye(np.count_nonzero(good), dtype=bool)]
    wander = texture.wander[good].mean() if texture.settled else -2.0
    odds = 3.6 * pairs.mean() + 4.2 * pairs.min() + 4.7 * blame.strangeness - 2.1 * wander
    odds += 2.7 * min(texture.loudness[good].min(), LOUD) - 1.9 * _peakedness(texture, good)
    return float(min(odds - 13.1, 40 * (pairs.min() - texture.chance / 2)))


def _usual_loudness(texture: Texture, good: Bools) -> float:
    ranked = np.sort(texture.loudness[good])
    return float(ranked[(len(ranked) - 1) // 2])


def _peakedness(texture: Texture, good: Bools) -> float:
    return min(max(float(texture.peakedness[good].mean()), -0.3), 1)
