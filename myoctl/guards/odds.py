"""The log odds of each fault at the skin against a healthy signal, from one look.

Each is a logistic regression on signs of the texture and of the misfit, with the weights that the
model stores. A sign counts for less where the calibration showed it too.
"""

import numpy as np
from msgspec.structs import astuple

from myoctl.base.arrays import Floats
from myoctl.dsp.texture import FEWEST_OF_A_BAND, Overall, Texture, UsualTexture
from myoctl.guards.attribution import Attribution
from myoctl.model.skin_rule import SkinRule

OF_CHANNELS = (
    "bridged",
    "no_contact",
    "miscalibrated",
)  # of two on one channel, the first is named
OF_ALL = ("gain", "off_arm", "interference")


def channel_terms(usual: UsualTexture, rule: SkinRule) -> tuple[Floats, Floats]:
    """The (3, signs) weights of the faults OF_CHANNELS, and their (3, channels) offsets."""
    channels = len(usual.closest)
    bridged, no_contact, miscalibrated = rule.bridged, rule.no_contact, rule.miscalibrated
    apart = np.minimum((1.0001 - np.array(usual.closest)) / bridged.nearer, bridged.most_apart)
    majority = channels >= miscalibrated.fewest_channels
    weights = [astuple(fault.weights) for fault in (bridged, no_contact, miscalibrated)]
    offsets = [
        -bridged.weights.apart * np.log(apart),
        no_contact.bias + no_contact.like_noise * like_noise(usual, rule),
        np.full(channels, miscalibrated.bias if majority else -np.inf),
    ]
    return np.array(weights, dtype=np.float64), np.array(offsets)


class WholeSignalOdds:
    """The odds of the faults OF_ALL. It holds what the calibration's texture excuses."""

    def __init__(self, usual: UsualTexture, rule: SkinRule) -> None:
        self._rule, off_arm, interference = rule, rule.off_arm, rule.interference
        few = max(off_arm.enough_channels - len(usual.closest), 0)
        self._excuse = (
            off_arm.like_noise * float(like_noise(usual, rule).mean()) + off_arm.few * few
        )
        least, most = interference.usual_range
        self._usual_correlation = min(max(usual.common + interference.beyond_usual, least), most)

    def __call__(
        self, texture: Texture, good: Overall, misfit: Attribution
    ) -> tuple[float, float, float]:
        peakedness, strangeness = min(max(good.peakedness, -0.3), 1), misfit.strangeness
        gain, off, common = self._rule.gain, self._rule.off_arm, self._rule.interference
        of_gain = (
            gain.bias
            + gain.gain * misfit.gain
            + gain.loudness * good.median_loudness
            + gain.strangeness * strangeness
            + gain.peakedness * peakedness
        )
        off_arm = (
            off.bias
            + off.strangeness * strangeness
            + off.loudness * min(good.median_loudness, 1)
            + off.wander * (good.most_wander if texture.settled else off.unsettled_wander)
            + off.mean_sharing * good.mean_sharing
            + off.most_sharing * good.most_sharing
            + off.peakedness * peakedness
            + self._excuse
        )
        mean, least = good.mean_correlation, good.least_correlation
        interference = (
            common.bias
            + common.mean_correlation * mean
            + common.least_correlation * least
            + common.strangeness * strangeness
            + common.wander * (good.mean_wander if texture.settled else common.unsettled_wander)
            + common.loudness * min(good.least_loudness, self._rule.loud)
            + common.peakedness * peakedness
        )
        unusual = min(least - texture.chance / 2, mean - self._usual_correlation)
        return (
            min(of_gain, gain.ceiling * misfit.gain),
            off_arm,
            min(interference, common.ceiling * unusual),
        )


def like_noise(usual: UsualTexture, rule: SkinRule) -> Floats:
    """For each channel, from 0 if its muscle was plainly muscle to 1 if it could pass for noise.

    On a band the other channels speak for it. Among few electrodes only its own texture can.
    """
    of = rule.like_noise
    like = of.bias + of.sharing * np.array(usual.sharing) + of.peakedness * usual.peakedness
    clipped: Floats = np.clip(like, 0, 1) * (len(like) < FEWEST_OF_A_BAND)
    return clipped
