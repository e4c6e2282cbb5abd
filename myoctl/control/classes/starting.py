"""The rules that say which motions of a window's class may move the limb.

Each is asked about the newest window's own class only, so neither can delay a stop.
"""

import math
from array import array
from collections.abc import Callable, Sequence

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.control.classes import taught
from myoctl.control.classes.classifier import Posterior
from myoctl.control.classes.history import History
from myoctl.control.classes.signs import Reading, log_odds, relative
from myoctl.dsp.compiled import bind, kernels
from myoctl.model.metadata import Metadata
from myoctl.model.start_rule import StartRule, input_names

REFERENCE_STEP_S = 0.1  # windows that come faster overlap more, and each says less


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
    """Weighs a motion against the others and against none of these, by the model's network.

        odds = min(max(start, go on - cooling * seconds since it last moved) - displaced, limits)

    Likeness to movement that was taught counts against it too.
    """

    def __init__(self, metadata: Metadata) -> None:
        motions, step_s, rule = metadata.motions, metadata.framing.step_s, metadata.rules.start
        self._motions, self._step_s, self._rule = motions, step_s, rule
        self._faintest = metadata.faintest_gesture
        self.history = History(len(motions.names), step_s, motions.has_pairs, rule)
        self.weigh = compile_network(rule)
        self.odds: list[float] = []  # of each motion of the last window
        self._filter = None
        if motions.has_pairs:
            self._filter = ForwardFilter(len(motions.parts), step_s, rule.pairs_smoothing)
        self.interrupt()

    def reset(self) -> None:
        self.history.reset()
        self.interrupt()

    def interrupt(self) -> None:
        self._now_s, self._moved_at_s = 0.0, [-math.inf] * len(self._motions.names)
        self.history.interrupt()
        if self._filter:
            self._filter.reset()

    def accepted(
        self, posterior: Posterior, effort: float, reading: Reading | None, needed: Sequence[float]
    ) -> list[int]:
        """`needed` is the confidence that each motion of the window's class must reach."""
        before_s, self._now_s, sure = self._now_s, self._now_s + self._step_s, []
        rule, parts, self.odds = self._rule, self._motions.parts[posterior.best], []
        belief = self._filter.update(posterior.probabilities) if self._filter else None
        for motion, signs, bar in zip(parts, reading.each if reading else (), needed, strict=False):
            recent = log_odds(self._motions.share(motion, belief)) if belief else 0.0
            start, go_on, *limits = self.weigh(self.history.inputs(motion, signs, recent))
            still_s = before_s - self._moved_at_s[motion]
            odds = max(start, go_on - rule.cooling * still_s)
            odds -= rule.displacement_cost * max(signs.displacement - rule.displaced, 0)
            if reading and reading.taught < math.inf:
                odds -= taught.cost(reading.taught, still_s > 0, rule.taught)
            self.odds.append(odds := min([odds, *limits]))
            if 1 / (1 + math.exp(-min(max(odds, -30), 30))) >= bar:
                self._moved_at_s[motion] = self._now_s
                sure.append(motion)
        level = reading.signs.effort if reading else relative(effort, self._faintest)
        self.history.advance(posterior.best, level, parts, reading)
        return sure


def compile_network(rule: StartRule) -> Callable[[Floats], list[float]]:
    """From all the inputs that `History` gives, to the outputs."""
    network, bias = rule.network, np.array(rule.network.bias, float)
    weights = [network.weights.get(name, 0 * bias) for name in input_names(rule.spans_s)]
    units, from_hidden = np.empty(len(bias)), np.array(network.from_hidden, float)
    outputs = units[: from_hidden.shape[1]]
    fill = bind(
        kernels.network,
        weights=np.array(np.transpose(weights), float, order="C"),
        bias=bias,
        from_hidden=from_hidden,
        units=units,
    )

    def weigh(inputs: Floats) -> list[float]:
        fill(inputs)
        odds: list[float] = outputs.tolist()
        return odds

    return weigh


class WindowRule:
    """Weighs a motion against the other classes alone."""

    def __init__(self, metadata: Metadata, smoothing: float) -> None:
        self._motions = metadata.motions
        self._filter = ForwardFilter(len(metadata.classes), metadata.framing.step_s, smoothing)
        self.reset = self.interrupt = self._filter.reset
        self.odds: list[float] = []  # it has none but the belief

    def accepted(
        self, posterior: Posterior, effort: float, reading: Reading | None, needed: Sequence[float]
    ) -> list[int]:
        belief = self._filter.update(posterior.probabilities)
        share, parts = self._motions.share, self._motions.parts[posterior.best]
        return [each for k, each in enumerate(parts) if share(each, belief) >= needed[k]]
