"""The posterior over the classes for one frame: the frozen model, aligned and perhaps adapted."""

import math

import msgspec
import numpy as np

from myoctl.base.arrays import Floats
from myoctl.control.classes.alignment import Alignment, log_prior
from myoctl.dsp.columns import turned
from myoctl.dsp.compiled import bind, kernels
from myoctl.dsp.frame import Frame
from myoctl.model import placements
from myoctl.model.discriminant import Discriminant
from myoctl.model.file import FrozenModel
from myoctl.model.placements import Placement
from myoctl.model.space import Space

CERTAIN = np.ones(1)  # the belief in a placement that is fixed


class Posterior(msgspec.Struct, frozen=True, gc=False):
    probabilities: list[float]
    best: int
    strangeness: float  # distance to the nearest class, over what was typical in calibration
    placement: Placement = Placement()  # the likeliest, before this window had its say
    placement_index: int = 0  # the same, among the classifier's own


class LinearClassifier:
    """LDA behind the frozen projection, read as Student's t and mixed over a band's placements.

    With q[p, c] the squared Mahalanobis distance from class c under placement p plus the degrees
    of freedom v, and b[p] the belief in that placement,

        d[c] = (sum over p of b[p] q[p, c]^-power)^(-1 / power),    P(c) ~ d[c]^(-v / 2).
    """

    def __init__(self, model: FrozenModel, space: Space) -> None:
        metadata, extractor = model.metadata, space.extractor
        self._channels, self._step_s = extractor.channels, metadata.framing.step_s
        self._aligns, self._rule = space.ring is not None, metadata.rules.alignment
        self.home = home = metadata.home or Placement()
        if self._aligns:
            self._placements = placements.around_the_ring(model.class_means, extractor)
        else:
            order = turned(extractor.columns, self._channels, round(home.turn), home.mirrored)
            self._placements = placements.fixed(model.class_means, order)
        self.discriminant = Discriminant(model, extractor, self._placements, space.ring)
        self._probabilities, degrees = np.empty(len(metadata.classes)), metadata.rules.degrees
        self._mix = bind(
            kernels.mix, out=self._probabilities, power=self._rule.power, exponent=degrees / 2
        )
        self._typical, self._rest = metadata.typical_distance + degrees, metadata.rest_index
        firm = self._rule.firm * (metadata.recipe.policy.start == "evidence")
        self._least_effort = max(metadata.effort.floor, firm * metadata.faintest_gesture)
        self.reset()

    def reset(self) -> None:
        self.alignment = None
        if self._aligns:
            prior = log_prior(self._placements.all, self.home, self._channels, self._rule)
            self.alignment = Alignment(prior, self._channels, self._step_s, self._rule)

    @property
    def placement(self) -> Placement | None:
        """How the band most likely sits, if that is being followed."""
        alignment = self.alignment
        return self._placements.all[alignment.likeliest] if alignment else None

    def classify(self, frame: Frame, offsets: Floats | None = None) -> Posterior | None:
        """`offsets` move the projected centroids. None if the arithmetic has overflowed."""
        alignment, bad = self.alignment, frame.bad
        belief, likeliest = (alignment.belief, alignment.likeliest) if alignment else (CERTAIN, 0)
        distances = frozen = self.discriminant.distances(frame.features, bad, belief)
        if offsets is not None and bad is None:  # they need every channel
            distances = frozen + self.discriminant.added_by(offsets, frame.features)
            # Adaptation reorders the classes. How odd the window is, and so how sure we may be,
            # is still judged from day 1.
            distances += frozen.min() - distances.min()
        best, nearest = self._mix(distances, belief)
        if math.isnan(nearest):
            return None
        # From the frozen distances, so that adaptation cannot hide a turn of the band.
        if alignment and frame.trusted and self._shows_the_turn(frame, frozen):
            alignment.observe(frame.amplitudes, bad, frozen)
        return Posterior(
            self._probabilities.tolist(),
            int(best),
            nearest / self._typical,
            self._placements.all[likeliest] if alignment else self.home,
            likeliest,
        )

    def _shows_the_turn(self, frame: Frame, distances: Floats) -> bool:
        """Is it some gesture under some placement? Rest looks the same however the band sits."""
        if frame.effort <= self._least_effort:
            return False
        nearest = int(distances.argmin())
        return (
            nearest % distances.shape[1] != self._rest
            and distances.item(nearest) < self._rule.most_strangeness * self._typical
            # Under a loss too large to weigh every placement, the band is taken to stay put.
            and (frame.bad is None or math.isfinite(distances.max()))
        )
