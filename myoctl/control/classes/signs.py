"""The signs that a window is the gesture which the classifier took it for, and not none of these.

The classifier only ranks the classes, so a snap of the fingers is surely "close" if it is even
less like the others. The signs ask whether it is like "close" at all. They are read in the
whitened features, whatever projection and classifier the model has.
"""

import math
from typing import NamedTuple

import msgspec
import numpy as np

from myoctl.base.arrays import Bools, Floats
from myoctl.control.classes.classifier import CERTAIN, Posterior
from myoctl.control.classes.rivals import Rivals
from myoctl.control.classes.taught import Taught
from myoctl.control.classes.today import Today
from myoctl.dsp.compiled import bind, kernels
from myoctl.dsp.frame import Frame
from myoctl.model.file import FrozenModel
from myoctl.model.placements import Placement
from myoctl.model.space import Space, without

SUREST = 20.0  # nats; a probability of 1 has no odds
UNTAUGHT = 50.0  # the lead on everyday movement, where there is none
FAINTEST, STRONGEST = -4.0, 3.0  # logs of effort, beyond which it says no more
USUAL_PATTERN = -3.5  # stands in where the features hold no amplitudes


class Signs(NamedTuple):
    """All but `reach`, `known`, `unseen` and `displacement` are natural logs."""

    odds: float  # of the classes with this motion against the others
    odds_today: float  # the same, with each class where it has been seen today
    misfit: float  # the distance from today's class, over the class's own in calibration
    run_misfit: float  # of the run's mean, in which noise cancels and a wrong pattern does not
    weakness: float  # the class's weakest effort in calibration over this one, or 0
    faintness: float  # the same for the weakest of all the gestures
    reach: float  # how far the window has come from the class less this motion, at 0, to 1
    known: float  # how well today's way of making the class is known, from 0 to 1
    lead_on_turned: float  # the distance from the nearest turned copy, over that from the class
    lead_on_everyday: float  # the same for the everyday patterns of a model of format 2
    unseen: float = 0.0  # the share of the features that bad channels have taken away
    displacement: float = 0.0  # of most classes since calibration, in squared gaps between them
    strangeness: float = 0.0  # the distance from the nearest class, over what was typical
    effort: float = 0.0  # over that of the weakest of all the gestures
    own_effort: float = 0.0  # over the class's own weakest
    pattern: float = 0.0  # what the cosine between the amplitudes and the class's lacks of 1


class Reading(msgspec.Struct, gc=False):
    signs: Signs  # of the window's class
    each: list[Signs]  # of each of its motions
    residual: Floats  # the window less that class's day-1 centroid, valid until the next window
    run_length: int  # windows in a row with that class
    clear: bool  # is it plainly that class, as day 1 judges?
    taught: float  # its side of the boundary with movement that is to be ignored, or inf


class SignMeter:
    """Measures the `Signs` of each frame. It holds the mean of the current run of one class."""

    def __init__(self, model: FrozenModel, space: Space) -> None:
        metadata, statistics, extractor = model.metadata, model.metadata.statistics, space.extractor
        assert statistics is not None
        self._space, self._statistics, self._rest = space, statistics, metadata.rest_index
        self._motions, self._degrees = metadata.motions, metadata.rules.degrees
        self._least_share = metadata.framing.step_s / metadata.rules.start.run_s
        self._faintest = metadata.faintest_gesture
        gestures = model.class_means[[full is not None for full in metadata.effort.full]]
        taught = np.array(statistics.everyday).reshape(-1, extractor.width)
        lessons = np.split(space.whiten(taught), np.cumsum(statistics.lessons))[:-1]
        self._taught = (
            Taught(lessons, space.centres[0], metadata.rules.start.taught) if lessons else None
        )
        self._rivals = Rivals(space, gestures, taught[:0] if lessons else taught)
        self._clear = metadata.rules.today
        self._run_mean, self._residual = np.zeros((2, extractor.width))
        self._follow = bind(kernels.follow, mean=self._run_mean, residual=self._residual)
        self._from_today, self._chances = np.empty((2, len(metadata.classes)))
        rest = -1 if self._rest is None else self._rest
        self._measure = bind(
            kernels.residuals, out=self._from_today, rest=rest, degrees=self._degrees
        )
        self._weigh = bind(
            kernels.mix,
            distances=self._from_today[None],
            belief=CERTAIN,
            out=self._chances,
            power=1,
            exponent=self._degrees / 2,
        )
        self._levels = np.array([column.feature == "log_mav" for column in extractor.columns])
        self._amplitudes = np.exp(model.class_means[:, self._levels])
        # For each whole turn, each class's amplitudes as today's channels have them, of length 1.
        turned = np.exp(model.class_means[:, np.argsort(extractor.orders)[:, self._levels]])
        self._turned_amplitudes = list(
            (turned / (np.linalg.norm(turned, axis=2, keepdims=True) + 1e-300))
            .swapaxes(0, 1)
            .copy()
        )
        self._has_levels = bool(self._levels.any())
        self.interrupt()

    def interrupt(self) -> None:
        """End the run of windows."""
        self._run_class, self._run_length = -1, 0
        self._run_mean.fill(0)

    def read(self, frame: Frame, posterior: Posterior, today: Today) -> Reading | None:
        """None for rest, which needs no signs."""
        best, bad, effort, degrees = posterior.best, frame.bad, frame.effort, self._degrees
        if best == self._rest:
            self._run_class = -1
            return None
        if today.centroids.follow_band(posterior.placement):
            self._run_class = -1
        point, gradient, part = self._space.place(frame.features, posterior.placement, bad)
        centres, offsets = self._space.centres[part], today.centroids.offsets
        self._extend_run(best, point, centres)
        run_mean, residual = self._run_mean, self._residual
        seen, on_good, blind, loss = 1.0, 1.0, None, b""
        if bad is not None:
            lost = self._space.lost(bad, posterior.placement)
            blind, loss = self._space.blind(lost).rows, lost.tobytes()
            seen, on_good = 1 - len(blind) / len(point), self._share_on_good(best, bad, lost)
            point, run_mean, residual, centres, offsets = (
                without(each, blind) for each in (point, run_mean, residual, centres, offsets)
            )
            gradient = self._space.gradient(point)
        usual = seen * self._statistics.spreads[best] + degrees

        from_run, from_class, from_rest = self._measure(point, run_mean, centres, offsets, best)
        self._weigh()
        own, chances = self._from_today.item(best), self._chances.tolist()
        nearest_copy, nearest_taught = self._rivals.nearest(point, gradient, part, blind, loss)
        signs = Signs(
            odds=log_odds(posterior.probabilities[best]),
            odds_today=log_odds(chances[best]),
            misfit=math.log(own / usual),
            run_misfit=math.log(from_run / usual),
            weakness=shortfall(effort, on_good * self._statistics.weakest[best]),
            faintness=shortfall(effort, on_good * self._faintest),
            reach=from_rest,
            known=today.centroids.trust(best),
            lead_on_turned=min(math.log((nearest_copy + degrees) / from_class), 2),
            lead_on_everyday=min(math.log((nearest_taught + degrees) / own), UNTAUGHT),
            unseen=1 - seen,
            displacement=today.displacement.value,
            strangeness=math.log(posterior.strangeness),
            effort=relative(effort, on_good * self._faintest),
            own_effort=relative(effort, on_good * self._statistics.weakest[best]),
            pattern=self._pattern(frame, best, posterior.placement),
        )
        each = [signs]
        if self._motions.parts[best] != [best] or len(self._motions.classes_with[best]) > 1:
            each = self._by_motion(signs, posterior, chances, point, centres + offsets)
        rule = self._clear
        doubt = rule.clear_strangeness * signs.strangeness + rule.clear_weakness * signs.weakness
        taught = self._taught.side(best, residual) if self._taught else math.inf
        return Reading(
            signs, each, residual, self._run_length, signs.odds - doubt > rule.clear_nats, taught
        )

    def _pattern(self, frame: Frame, best: int, placement: Placement) -> float:
        """The amplitudes are few and steady, so they show what a hundred features drown."""
        if not self._has_levels:
            return USUAL_PATTERN
        usual = self._turned_amplitudes[self._space.way(placement)][best]
        if frame.bad is not None:
            usual = usual * ~frame.bad
            usual /= np.linalg.norm(usual)
        amplitudes = frame.amplitudes
        cosine = amplitudes.dot(usual) / (math.sqrt(amplitudes.dot(amplitudes)) + 1e-300)
        return math.log(1.003 - cosine)

    def _by_motion(
        self, signs: Signs, posterior: Posterior, today: list[float], point: Floats, centres: Floats
    ) -> list[Signs]:
        """Among pairs, a motion has the odds of all its classes, and a way of its own to come."""
        each = []
        for motion in self._motions.parts[posterior.best]:
            own = signs._replace(
                odds=log_odds(self._motions.share(motion, posterior.probabilities)),
                odds_today=log_odds(self._motions.share(motion, today)),
            )
            if (partner := self._motions.class_without(posterior.best, motion)) is not None:
                own = own._replace(reach=reach(point, centres[partner], centres[posterior.best]))
            each.append(own)
        return each

    def _share_on_good(self, best: int, bad: Bools, lost: Bools) -> float:
        """The share of the class's effort that falls on good channels."""
        if not self._has_levels:
            return 1 - float(bad.mean())
        amplitudes = self._amplitudes[best]
        return float(amplitudes[~lost[self._levels]].sum() / amplitudes.sum())

    def _extend_run(self, best: int, point: Floats, centres: Floats) -> None:
        self._run_length = self._run_length + 1 if best == self._run_class else 1
        self._run_class = best
        share = min(max(1 / self._run_length, self._least_share), 1)
        self._follow(point, centres, best, share)


def reach(point: Floats, origin: Floats, goal: Floats) -> float:
    """How far a point has come along the line from one class, at 0, to another, at 1."""
    way = goal - origin
    return min(float((point - origin) @ way / (way @ way + 1e-9)), 2)


def relative(effort: float, usual: float) -> float:
    if effort <= 0 or usual <= 0:
        return FAINTEST if effort <= 0 else STRONGEST
    return min(max(math.log(effort / usual), FAINTEST), STRONGEST)


def shortfall(effort: float, usual: float) -> float:
    return math.log(usual / max(effort, 1e-300)) if effort < usual else 0.0


def log_odds(probability: float) -> float:
    if not 0 < probability < 1:
        return math.copysign(SUREST, probability - 0.5)
    return min(math.log(probability / (1 - probability)), SUREST)
