"""The rules that say which motions of a window's class may move the limb.

Each is asked about the newest window's own class only, so neither can delay a stop.
"""

import math
from array import array
from collections.abc import Sequence

import numpy as np

from myoctl.control.classes.classifier import Posterior
from myoctl.control.classes.signs import Signs, log_odds
from myoctl.dsp.compiled import bind, kernels
from myoctl.model.motions import Motions
from myoctl.model.recipe import PolicySettings
from myoctl.model.rules import PairsRule, StartRule, Weights

REFERENCE_STEP_S = 0.1  # windows that come faster overlap more, and each says less
NOTICEABLE_NATS = 0.75  # of a displacement's cost, from which the wearer is told


def to_start(signs: Signs, weights: Weights) -> float:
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


def to_go_on(signs: Signs, still_s: float, weights: Weights) -> float:
    """The same, given that its class moved the limb until `still_s` seconds ago."""
    return (
        weights.going
        - weights.going_misfit * signs.misfit
        - weights.going_run_misfit * signs.run_misfit
        + weights.going_reach * (signs.reach - 1)
        - weights.going_known * signs.known
        - weights.cooling * still_s
    )


def evidence(signs: Signs, still_s: float, rule: StartRule, ease: float = 0.0) -> float:
    """The better of the two, unless the window is as like a movement that is to be ignored."""
    against_everyday = rule.everyday_tie + rule.everyday_slope * signs.lead_on_everyday
    meant = max(to_start(signs, rule.weights), to_go_on(signs, still_s, rule.weights))
    meant = meant + ease - rule.blindness * signs.unseen
    meant -= rule.displacement_cost * max(signs.displacement - rule.displaced, 0)
    return min(meant, against_everyday)


def among_pairs(signs: Signs, probability: float, rule: PairsRule) -> float:
    """The log odds of a motion, from its probability over the last few windows."""
    return (
        log_odds(probability)
        + rule.bias
        - rule.run_misfit * signs.run_misfit
        - rule.weakness * signs.weakness
        - rule.displacement_cost * max(signs.displacement - rule.displaced, 0)
    )


def is_held_back(displacement: float, rule: StartRule, paired: bool) -> bool:
    """Does the displacement cost a motion enough for the wearer to notice?"""
    rules: list[StartRule | PairsRule] = [rule, rule.pairs] if paired else [rule]
    return any(r.displacement_cost * (displacement - r.displaced) > NOTICEABLE_NATS for r in rules)


class ForwardFilter:
    """A hidden Markov model's: belief ~ (s belief + (1 - s) / classes) probabilities."""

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

    def __init__(self, motions: Motions, step_s: float, rule: StartRule) -> None:
        self._motions, self._step_s, self._rule = motions, step_s, rule
        self.odds: list[float] = []  # of each motion of the last window
        self._filter = None
        if motions.has_pairs:
            self._filter = ForwardFilter(len(motions.parts), step_s, rule.pairs.smoothing)
        self.reset()

    def reset(self) -> None:
        self._now_s, self._moved_at_s = 0.0, [-math.inf] * len(self._motions.names)
        if self._filter:
            self._filter.reset()

    def accepted(
        self, posterior: Posterior, signs: Sequence[Signs], needed: Sequence[float]
    ) -> list[int]:
        """`needed` is the confidence that each motion of the window's class must reach."""
        before_s, self._now_s, sure = self._now_s, self._now_s + self._step_s, []
        rule, self.odds = self._rule, []
        belief = self._filter.update(posterior.probabilities) if self._filter else None
        for motion, own, bar in zip(
            self._motions.parts[posterior.best], signs, needed, strict=False
        ):
            still_s = before_s - self._moved_at_s[motion]
            odds = evidence(own, still_s, rule, rule.pairs.ease if belief else 0)
            if belief:
                odds = min(odds, among_pairs(own, self._motions.share(motion, belief), rule.pairs))
            self.odds.append(odds)
            if 1 / (1 + math.exp(-min(max(odds, -30), 30))) >= bar:
                self._moved_at_s[motion] = self._now_s
                sure.append(motion)
        return sure


class WindowRule:
    """Weighs a motion against the other classes alone."""

    def __init__(self, motions: Motions, step_s: float, settings: PolicySettings) -> None:
        self._motions = motions
        self._filter = ForwardFilter(len(motions.parts), step_s, settings.smoothing)
        self.odds: list[float] = []  # it has none but the belief

    def reset(self) -> None:
        self._filter.reset()

    def accepted(
        self, posterior: Posterior, signs: Sequence[Signs], needed: Sequence[float]
    ) -> list[int]:
        belief = self._filter.update(posterior.probabilities)
        share, parts = self._motions.share, self._motions.parts[posterior.best]
        return [each for k, each in enumerate(parts) if share(each, belief) >= needed[k]]
