"""The classifier's view of one window: the frozen model, aligned and perhaps adapted."""

import math

import msgspec
import numpy as np

from myoctl.base.arrays import Bools, Floats
from myoctl.decoding.adaptation import Adaptation
from myoctl.decoding.alignment import Alignment, log_prior
from myoctl.dsp.columns import turned
from myoctl.dsp.compiled import bind, kernels
from myoctl.dsp.features import Extractor
from myoctl.model import placements
from myoctl.model.discriminant import DEGREES, Discriminant
from myoctl.model.file import FrozenModel
from myoctl.model.placements import Placement, distance
from myoctl.model.ring import Ring

PLACEMENT_POWER = 5  # how much this window, against the belief, chooses the placement
SURE = 0.8  # the probability from which adaptation learns
USUAL = 4.0  # the strangeness up to which alignment and adaptation learn
FIRM = 0.5  # of the weakest gesture's effort; walking and typing must not turn the band
CERTAIN = np.ones(1)  # the belief in a placement that is fixed


class View(msgspec.Struct, frozen=True, gc=False):
    probabilities: list[float]
    best: int
    strangeness: float  # distance to the nearest class, over what was typical in calibration
    placement: Placement = Placement()  # the likeliest, before this window had its say


class Viewer:
    def __init__(
        self,
        model: FrozenModel,
        extractor: Extractor,
        *,
        align: bool,
        adapt: bool,
        ring: Ring | None = None,
    ) -> None:
        metadata = model.metadata
        self._metadata, self._channels = metadata, extractor.channels
        self._aligns, self._adapts = align and metadata.home is not None, adapt
        self._home = home = metadata.home or Placement()
        if self._aligns:
            self._placements = placements.around_the_ring(model.class_means, extractor)
        else:
            order = turned(extractor.columns, self._channels, round(home.turn), home.mirrored)
            self._placements = placements.fixed(model.class_means, order)
        self._discriminant = Discriminant(model, extractor, self._placements, ring)
        self._probabilities = np.empty(len(metadata.classes))
        self._mix = bind(
            kernels.mix, out=self._probabilities, power=PLACEMENT_POWER, exponent=DEGREES / 2
        )
        self._typical = metadata.typical_distance + DEGREES
        self._rest = metadata.rest_index
        firm = FIRM * metadata.faintest_gesture if metadata.recipe.policy.start == "evidence" else 0
        self._least_effort = max(metadata.effort.floor, firm)
        self.reset()

    def reset(self) -> None:
        step_s = self._metadata.framing.step_s
        self._alignment = self._adaptation = None
        self._adapted_at = self._home
        if self._aligns:
            prior = log_prior(self._placements.all, self._home, self._channels)
            self._alignment = Alignment(prior, self._channels, step_s)
        if self._adapts:
            self._adaptation = Adaptation(self._discriminant.centres[0], step_s)

    @property
    def placement(self) -> Placement | None:
        """How the band most likely sits, if that is being followed."""
        alignment = self._alignment
        return self._placements.all[alignment.likeliest] if alignment else None

    def classify(
        self, features: Floats, amplitudes: Floats, bad: Bools | None, learn: bool = True
    ) -> View | None:
        """None if the arithmetic has overflowed."""
        alignment, typical = self._alignment, self._typical
        belief, likeliest = (alignment.belief, alignment.likeliest) if alignment else (CERTAIN, 0)
        frozen = self._discriminant.distances(features, bad, belief)
        adapting = self._adaptation if bad is None else None  # its offsets need every channel
        distances = frozen
        if adapting:
            distances = frozen + self._discriminant.added_by(adapting.offsets, features)
            # Adaptation reorders the classes. How odd the window is, and so how sure we may be,
            # is still judged from day 1.
            distances += frozen.min() - distances.min()
        best, nearest = self._mix(distances, belief)
        if math.isnan(nearest):
            return None
        placement = self._placements.all[likeliest] if alignment else self._home
        view = View(self._probabilities.tolist(), int(best), nearest / typical, placement)

        if not learn:
            return view
        if adapting and view.strangeness < USUAL and view.probabilities[view.best] > SURE:
            adapting.observe(view.best, self._discriminant.residual(features, view.best, likeliest))
        # Under a loss too large to weigh every placement, the band is taken to stay put.
        weighed = bad is None or math.isfinite(frozen.max())
        if alignment and weighed and self._is_gesture(frozen, amplitudes, typical):
            # From the frozen distances, so that adaptation cannot hide a turn of the band.
            alignment.observe(amplitudes, bad, frozen)
            if self._adaptation:
                self._follow_band(self._adaptation)
        return view

    def _follow_band(self, adaptation: Adaptation) -> None:
        """What was learned with the band elsewhere, or thought to be, no longer holds."""
        now = self.placement
        if now and distance(now, self._adapted_at, self._channels) > 1.1:
            adaptation.reset()
            self._adapted_at = now

    def _is_gesture(self, distances: Floats, amplitudes: Floats, typical: float) -> bool:
        """Is it some gesture under some placement? Rest looks the same however the band sits."""
        nearest = int(distances.argmin())
        return bool(
            nearest % distances.shape[1] != self._rest
            and distances.item(nearest) < USUAL * typical
            and sum(amplitudes.tolist()) / len(amplitudes) > self._least_effort
        )
