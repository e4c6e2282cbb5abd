"""The log odds of each fault at the skin against a healthy signal, from one look.

Each is a logistic regression on signs of the texture and of the misfit, with the weights that the
model stores. A sign counts for less where the calibration showed it too.
"""

import math
from operator import mul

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
_ALIKE = ("strangeness", "peakedness", "loudness")
SIGNS_OF_ALL = {  # by the names of their weights
    "gain": (*_ALIKE, "gain"),
    "off_arm": (*_ALIKE, "wander", "mean_sharing", "most_sharing"),
    "interference": (*_ALIKE, "wander", "mean_correlation", "least_correlation"),
}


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
        excuse = off_arm.like_noise * float(like_noise(usual, rule).mean()) + off_arm.few * few
        self.offsets = rule.gain.bias, off_arm.bias + excuse, interference.bias
        self._weights = [
            [getattr(getattr(rule, word), sign) for sign in SIGNS_OF_ALL[word]] for word in OF_ALL
        ]
        least, most = interference.usual_range
        self._usual_correlation = min(max(usual.common + interference.beyond_usual, least), most)

    def __call__(self, texture: Texture, good: Overall, misfit: Attribution) -> list[float]:
        signs, ceilings = self.signs(texture, good, misfit), self.ceilings(texture, good, misfit)
        terms = zip(self._weights, signs, self.offsets, ceilings, strict=True)
        return [min(sum(map(mul, w, s), offset), ceiling) for w, s, offset, ceiling in terms]

    def signs(
        self, texture: Texture, good: Overall, misfit: Attribution
    ) -> tuple[tuple[float, ...], ...]:
        """Of each fault, in the order of SIGNS_OF_ALL."""
        rule, settled = self._rule, texture.settled
        alike = misfit.strangeness, min(max(good.peakedness, -0.3), 1)
        return (
            (*alike, good.median_loudness, misfit.gain),
            (
                *alike,
                min(good.median_loudness, 1),
                good.most_wander if settled else rule.off_arm.unsettled_wander,
                good.mean_sharing,
                good.most_sharing,
            ),
            (
                *alike,
                min(good.least_loudness, rule.loud),
                good.mean_wander if settled else rule.interference.unsettled_wander,
                good.mean_correlation,
                good.least_correlation,
            ),
        )

    def ceilings(self, texture: Texture, good: Overall, misfit: Attribution) -> tuple[float, ...]:
        """A strange signal is not enough: each fault also needs the sign that defines it."""
        unusual = min(
            good.least_correlation - texture.chance / 2,
            good.mean_correlation - self._usual_correlation,
        )
        rule = self._rule
        return rule.gain.ceiling * misfit.gain, math.inf, rule.interference.ceiling * unusual


def like_noise(usual: UsualTexture, rule: SkinRule) -> Floats:
    """For each channel, from 0 if its muscle was plainly muscle to 1 if it could pass for noise.

    On a band the other channels speak for it. Among few electrodes only its own texture can.
    """
    of = rule.like_noise
    like = of.bias + of.sharing * np.array(usual.sharing) + of.peakedness * usual.peakedness
    clipped: Floats = np.clip(like, 0, 1) * (len(like) < FEWEST_OF_A_BAND)
    return clipped
