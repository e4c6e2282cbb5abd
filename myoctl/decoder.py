"""The one signal path: samples in, decisions out. It does no I/O and reads no clock."""

import math

import numpy as np
from numpy.typing import ArrayLike

from myoctl.arrays import Bools, Floats
from myoctl.control.policy import Policy
from myoctl.decision import Decision
from myoctl.dsp.windows import Windower
from myoctl.errors import InputError
from myoctl.model.file import Model
from myoctl.model.recipe import amend


class Decoder:
    """Decodes one stream. The decisions do not depend on how it is cut into chunks."""

    def __init__(self, model: Model, *, confidence: float | None = None) -> None:
        recipe = model.metadata.recipe
        if confidence is not None:
            recipe = amend(recipe, {"policy": {"confidence": confidence}}, "confidence")
        self.model = model
        self._recipe = recipe
        self._classes = model.classes
        self._channels = len(model.channels)
        self._extract = model.extractor()
        self.reset()

    def reset(self) -> None:
        """Start again as if new, from `seq` 0 and sample 0."""
        metadata = self.model.metadata
        self._windower = Windower(metadata.framing, metadata.health)
        self._policy = Policy(metadata, self._recipe.policy)
        self._seq = 0

    def mark_gap(self) -> None:
        """Say that samples are missing here, so that no window or filter spans the gap."""
        self._windower.restart()

    def push(self, samples: ArrayLike) -> list[Decision]:
        """Take any number of rows of (n, channels) samples; give a decision for each window."""
        rows = np.asarray(samples, dtype=np.float64)
        if rows.shape[1:] != (self._channels,) and rows.shape != (0,):
            raise InputError(
                f"The samples have shape {rows.shape}, but {self.model.name} needs "
                f"(n, {self._channels}): one row a sample, one column a channel."
            )
        return [self._decide(window, bad) for window, bad in self._windower.push(rows)]

    def _decide(self, window: Floats, bad: Bools | None) -> Decision:
        sample = self._windower.samples
        decision = Decision(
            seq=self._seq,
            time=sample / self.model.rate,
            sample=sample,
            state="bad_signal",
            model=self.model.id,
        )
        self._seq += 1
        if bad is not None:
            decision.bad_channels = (np.flatnonzero(bad) + 1).tolist()
            return decision
        features, effort = self._extract(window)
        scores = self.model.run(features)[1][0].tolist()
        if not math.isfinite(sum(scores)):
            return decision
        top = max(scores)
        weights = [math.exp(score - top) for score in scores]
        total = sum(weights)
        best = scores.index(top)
        decision.raw_label = self._classes[best]
        decision.confidence = 1 / total
        decision.probabilities = {c: w / total for c, w in zip(self._classes, weights, strict=True)}
        chosen, decision.speed = self._policy.decide(best, 1 / total, effort)
        decision.state = "uncertain" if chosen is None else "ok"
        decision.label = None if chosen is None else self._classes[chosen]
        return decision
