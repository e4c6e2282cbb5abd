"""The signs that a window is the gesture which the classifier took it for, and not none of these.

The classifier only ranks the classes, so a snap of the fingers is surely "close" if it is even
less like the others. The signs ask whether it is like "close" at all. They are read in the
whitened features, whatever projection and classifier the model has.
"""

import math
from typing import NamedTuple

import numpy as np

from myoctl.base.arrays import Bools, Floats
from myoctl.decoding.adaptation import Adaptation
from myoctl.decoding.displacement import Displacement
from myoctl.decoding.rivals import Rivals
from myoctl.decoding.views import CERTAIN, View
from myoctl.dsp.compiled import bind, kernels
from myoctl.model.discriminant import DEGREES
from myoctl.model.file import FrozenModel
from myoctl.model.placements import Placement, distance
from myoctl.model.space import Space, without

AVERAGE_S = 0.5  # time constant of the mean of a run of windows with one class
TRUST_S = 0.4  # of clear use, at which today's way of making a class counts half
HELD_S = 0.25
SUREST = 20.0  # nats; a probability of 1 has no odds


class Signs(NamedTuple):
    """All but `reach`, `known` and the last two are natural logs of ratios."""

    odds: float  # of the classes with this motion against the others
    odds_today: float  # the same, with each class where it has been seen today
    misfit: float  # the distance from today's class, over the class's own in calibration
    run_misfit: float  # of the run's mean, in which noise cancels and a wrong pattern does not
    weakness: float  # the class's weakest effort in calibration over this one, or 0
    faintness: float  # the same for the weakest of all the gestures
    reach: float  # how far the window has come from the class less this motion, at 0, to 1
    known: float  # how well today's way of making the class is known, from 0 to 1
    lead_on_turned: float  # the distance from the nearest turned copy, over that from the class
    lead_on_everyday: float  # the same for what was taught as everyday movement; inf with none
    unseen: float = 0.0  # the share of the features that bad channels have taken away
    displacement: float = 0.0  # of most classes since calibration, in squared gaps between them


class Witness:
    def __init__(self, model: FrozenModel, space: Space) -> None:
        metadata, habits, extractor = model.metadata, model.metadata.habits, space.extractor
        assert habits is not None
        self._space, self._habits, self._rest = space, habits, metadata.rest_index
        self._motions = metadata.motions
        self._step_s, self._faintest = metadata.framing.step_s, metadata.faintest_gesture
        gestures = model.class_means[[full is not None for full in metadata.effort.full]]
        taught = np.array(habits.everyday).reshape(-1, extractor.width)
        self._rivals = Rivals(space, gestures, taught)
        self._run_mean, self._residual = np.zeros((2, extractor.width))
        self._follow = bind(kernels.follow, mean=self._run_mean, residual=self._residual)
        self._from_today, self._chances = np.empty((2, len(metadata.classes)))
        rest = -1 if self._rest is None else self._rest
        self._measure = bind(kernels.residuals, out=self._from_today, rest=rest, degrees=DEGREES)
        self._weigh = bind(
            kernels.mix,
            distances=self._from_today[None],
            belief=CERTAIN,
            out=self._chances,
            power=1,
            exponent=DEGREES / 2,
        )
        self._today = Adaptation(space.centres[0], self._step_s, TRUST_S, own_share=1)
        self.displacement = Displacement(space.centres[0], self._step_s)
        self._levels = np.array([column.feature == "log_mav" for column in extractor.columns])
        self._amplitudes = np.exp(model.class_means[:, self._levels])
        self.reset()

    def reset(self) -> None:
        self._today.reset()
        self.displacement.reset()
        self._learned_at = Placement()
        self.interrupt()

    def interrupt(self) -> None:
        """End the run of windows."""
        self._run_class, self._run_length = -1, 0
        self._run_mean.fill(0)

    def read(
        self, view: View, features: Floats, effort: float, bad: Bools | None, learn: bool = True
    ) -> list[Signs]:
        """The signs for each motion of the window's class. Rest needs none."""
        best = view.best
        if best == self._rest:
            self._run_class = -1
            return []
        self._follow_band(view.placement)
        point, pull, part = self._space.place(features, view.placement, bad)
        centres, offsets = self._space.centres[part], self._today.offsets
        self._extend_run(best, point, centres)
        run_mean, residual = self._run_mean, self._residual
        seen, heard, blind, loss = 1.0, 1.0, None, b""
        if bad is not None:
            lost = self._space.lost(bad, view.placement)
            blind, loss = self._space.blind(lost).rows, lost.tobytes()
            seen, heard = 1 - len(blind) / len(point), self._heard(best, bad, lost)
            point, run_mean, residual, centres, offsets = (
                without(each, blind) for each in (point, run_mean, residual, centres, offsets)
            )
            pull = self._space.pull(point)
        usual = seen * self._habits.spreads[best] + DEGREES

        from_run, from_class, from_rest = self._measure(point, run_mean, centres, offsets, best)
        self._weigh()
        own, today = self._from_today.item(best), self._chances.tolist()
        nearest_copy, nearest_taught = self._rivals.nearest(point, pull, part, blind, loss)
        signs = Signs(
            odds=log_odds(view.probabilities[best]),
            odds_today=log_odds(today[best]),
            misfit=math.log(own / usual),
            run_misfit=math.log(from_run / usual),
            weakness=shortfall(effort, heard * self._habits.weakest[best]),
            faintness=shortfall(effort, heard * self._faintest),
            reach=from_rest,
            known=self._today.trust(best),
            lead_on_turned=min(math.log((nearest_copy + DEGREES) / from_class), 2),
            lead_on_everyday=math.log((nearest_taught + DEGREES) / own),
            unseen=1 - seen,
            displacement=self.displacement.value,
        )
        each = [signs]
        if self._motions.parts[best] != [best] or len(self._motions.classes_with[best]) > 1:
            each = self._by_motion(signs, view, today, point, centres + offsets)
        if learn and is_clear(signs, view.strangeness):
            self._today.observe(best, residual)
        held = self._run_length * self._step_s > HELD_S and effort > self._faintest / 2
        if learn and held and bad is None and signs.lead_on_everyday > 0:
            self.displacement.observe(best, residual)
        return each

    def _by_motion(
        self, signs: Signs, view: View, today: list[float], point: Floats, centres: Floats
    ) -> list[Signs]:
        """Among pairs, a motion has the odds of all its classes, and a way of its own to come."""
        each = []
        for motion in self._motions.parts[view.best]:
            own = signs._replace(
                odds=log_odds(self._motions.share(motion, view.probabilities)),
                odds_today=log_odds(self._motions.share(motion, today)),
            )
            if (partner := self._motions.class_without(view.best, motion)) is not None:
                own = own._replace(reach=reach(point, centres[partner], centres[view.best]))
            each.append(own)
        return each

    def _follow_band(self, now: Placement) -> None:
        """What was learned with the band elsewhere, or thought to be, no longer holds."""
        if distance(now, self._learned_at, self._space.extractor.channels) > 1.1:
            self._today.reset()
            self._learned_at, self._run_class = now, -1

    def _heard(self, best: int, bad: Bools, lost: Bools) -> float:
        """The share of the class's effort that falls on good channels."""
        if not self._levels.any():
            return 1 - float(bad.mean())
        amplitudes = self._amplitudes[best]
        return float(amplitudes[~lost[self._levels]].sum() / amplitudes.sum())

    def _extend_run(self, best: int, point: Floats, centres: Floats) -> None:
        self._run_length = self._run_length + 1 if best == self._run_class else 1
        self._run_class = best
        share = min(max(1 / self._run_length, self._step_s / AVERAGE_S), 1)
        self._follow(point, centres, best, share)


def reach(point: Floats, origin: Floats, goal: Floats) -> float:
    """How far a point has come along the line from one class, at 0, to another, at 1."""
    way = goal - origin
    return min(float((point - origin) @ way / (way @ way + 1e-9)), 2)


def shortfall(effort: float, usual: float) -> float:
    return math.log(usual / max(effort, 1e-300)) if effort < usual else 0.0


def log_odds(probability: float) -> float:
    if not 0 < probability < 1:
        return math.copysign(SUREST, probability - 0.5)
    return min(math.log(probability / (1 - probability)), SUREST)


def is_clear(signs: Signs, strangeness: float) -> bool:
    """May this window teach how its class is made today? Day 1 judges, so nothing compounds."""
    plain = signs.odds - 2 * math.log(strangeness) - 3 * signs.weakness > 2
    return plain and signs.lead_on_everyday > 0
