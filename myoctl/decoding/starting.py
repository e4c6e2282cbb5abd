"""The rules that say which motions of a window's class may move the limb.

Each is asked about the newest window's own class only, so neither can delay a stop.
"""

import math
from array import array
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from myoctl.decoding.views import View
from myoctl.decoding.witness import Signs, log_odds
from myoctl.dsp.compiled import bind, kernels
from myoctl.model.motions import Motions
from myoctl.model.recipe import PolicySettings

REFERENCE_STEP_S = 0.1  # windows that come faster overlap more, and each says less


class Weights(NamedTuple):
    """`tools/bench weights` fits them, and checks them on people and sets that are left out."""

    # To start. The two odds share a weight of 1, so the sum is in nats.
    today: float = 0.6
    misfit: float = 0.15
    run_misfit: float = 0.7
    weakness: float = 1.0
    faintness: float = 11.0
    reach: float = 1.4
    known: float = 1.7  # once a class has shown how it is made today, it has less excuse
    lead_on_turned: float = 0.8
    start: float = 0.65
    # To go on.
    going_misfit: float = 1.6
    going_run_misfit: float = 5.9
    going_reach: float = 3.6
    going_known: float = 0.7
    going: float = 5.35
    cooling: float = 0.4  # nats a second since the class last moved the limb


WEIGHTS = Weights()
# For short windows, whose noise hides misfit. These lean on the lead over turned copies and on how
# far a gesture has come, which show early. docs/performance.md says how they were chosen.
QUICK = Weights(
    today=0.65,
    misfit=0.1,
    run_misfit=0.15,
    weakness=2.05,
    faintness=15.4,
    reach=1.75,
    known=0.05,
    lead_on_turned=2.15,
    start=0.5,
    going_misfit=0.4,
    going_run_misfit=6.35,
    going_reach=4.95,
    going_known=0.25,
    going=2.45,
    cooling=1.25,
)
WEIGHTS_BY_NAME = {"steady": WEIGHTS, "quick": QUICK}
# Against movement that was taught: nats for each log of distance, and at equal distances.
EVERYDAY_SLOPE, EVERYDAY_TIE = 10.0, 1.7
BLINDNESS = 2.0  # nats. A lost channel hides misfit, so what is left must show more
# Past this displacement the model no longer fits, and each unit costs so many nats.
DISPLACED, DISPLACEMENT_COST = 0.3, 15.0
# Among pairs the classes lie close, so one window is seldom sure, and a good fit does not show
# which motion is meant. There a motion also needs its odds over several windows.
PAIRS_SMOOTHING, PAIRS_EASE = 0.5, 1.8
PAIRS_DISPLACED, PAIRS_DISPLACEMENT_COST = 0.08, 30.0


def to_start(signs: Signs, weights: Weights = WEIGHTS) -> float:
    """The log odds that a window is meant, on its own showing."""
    return (
        weights.start
        + (1 - weights.today) * signs.odds
        + weights.today * signs.odds_today
        - weights.misfit * signs.misfit
        - weights.run_misfit * signs.run_misfit
        - weights.weakness * signs.weakness
        - weights.faintness * signs.faintness
        + weights.reach * (signs.reach - 1)
        - weights.known * signs.known
        + weights.lead_on_turned * signs.lead_on_turned
    )


def to_go_on(signs: Signs, still_s: float, weights: Weights = WEIGHTS) -> float:
    """The same, given that its class moved the limb until `still_s` seconds ago."""
    return (
        weights.going
        - weights.going_misfit * signs.misfit
        - weights.going_run_misfit * signs.run_misfit
        + weights.going_reach * (signs.reach - 1)
        - weights.going_known * signs.known
        - weights.cooling * still_s
    )


def evidence(signs: Signs, still_s: float, ease: float = 0.0, weights: Weights = WEIGHTS) -> float:
    """The better of the two, unless the window is as like a movement that is to be ignored."""
    against_everyday = EVERYDAY_TIE + EVERYDAY_SLOPE * signs.lead_on_everyday
    meant = max(to_start(signs, weights), to_go_on(signs, still_s, weights))
    meant = meant + ease - BLINDNESS * signs.unseen
    meant -= DISPLACEMENT_COST * max(signs.displacement - DISPLACED, 0)
    return min(meant, against_everyday)


def among_pairs(signs: Signs, probability: float) -> float:
    """The log odds of a motion, from its probability over the last few windows."""
    displaced = PAIRS_DISPLACEMENT_COST * max(signs.displacement - PAIRS_DISPLACED, 0)
    return log_odds(probability) + 0.8 - 0.9 * signs.run_misfit - 2.5 * signs.weakness - displaced


class ForwardFilter:
    """A belief over the classes, in which one carries on or is drawn afresh."""

    def __init__(self, classes: int, step_s: float, smoothing: float) -> None:
        steps, self._belief = step_s / REFERENCE_STEP_S, np.empty(classes)
        novelty = min(steps, 1) if smoothing else 1
        self._update = bind(
            kernels.forward, belief=self._belief, persistence=smoothing**steps, novelty=novelty
        )
        self.reset()

    def reset(self) -> None:
        self._belief.fill(1 / len(self._belief))

    def update(self, probabilities: Sequence[float]) -> list[float]:
        self._update(array("d", probabilities))
        belief: list[float] = self._belief.tolist()
        return belief


class EvidenceRule:
    """Weighs a motion against the others and against none of these. Going on is the easier."""

    def __init__(self, motions: Motions, step_s: float, weights: Weights = WEIGHTS) -> None:
        self._motions, self._step_s, self._weights = motions, step_s, weights
        self._filter = None
        if any(len(parts) > 1 for parts in motions.parts):
            self._filter = ForwardFilter(len(motions.parts), step_s, PAIRS_SMOOTHING)
        self.reset()

    def reset(self) -> None:
        self._now_s, self._moved_at_s = 0.0, [-math.inf] * len(self._motions.names)
        if self._filter:
            self._filter.reset()

    def accepted(self, view: View, signs: Sequence[Signs], needed: Sequence[float]) -> list[int]:
        """`needed` is the confidence that each motion of the window's class must reach."""
        before_s, self._now_s, sure = self._now_s, self._now_s + self._step_s, []
        belief = self._filter.update(view.probabilities) if self._filter else None
        for motion, own, bar in zip(self._motions.parts[view.best], signs, needed, strict=False):
            still_s = before_s - self._moved_at_s[motion]
            odds = evidence(own, still_s, PAIRS_EASE if belief else 0, self._weights)
            if belief:
                odds = min(odds, among_pairs(own, self._motions.share(motion, belief)))
            if 1 / (1 + math.exp(-min(max(odds, -30), 30))) >= bar:
                self._moved_at_s[motion] = self._now_s
                sure.append(motion)
        return sure


class WindowRule:
    """Weighs a motion against the other classes alone."""

    def __init__(self, motions: Motions, step_s: float, settings: PolicySettings) -> None:
        self._motions = motions
        self._filter = ForwardFilter(len(motions.parts), step_s, settings.smoothing)

    def reset(self) -> None:
        self._filter.reset()

    def accepted(self, view: View, signs: Sequence[Signs], needed: Sequence[float]) -> list[int]:
        belief = self._filter.update(view.probabilities)
        share, parts = self._motions.share, self._motions.parts[view.best]
        return [each for k, each in enumerate(parts) if share(each, belief) >= needed[k]]
