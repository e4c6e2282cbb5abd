"""The one signal path: samples in, decisions out. It does no I/O and reads no clock."""

import numpy as np
from numpy.typing import ArrayLike

from myoctl.arrays import Bools, Floats
from myoctl.control.classifier import Classifier
from myoctl.control.general import GeneralClassifier
from myoctl.control.policy import Policy
from myoctl.decision import Decision
from myoctl.dsp.windows import Windower
from myoctl.errors import InputError
from myoctl.model.compatibility import check_linear
from myoctl.model.file import Model
from myoctl.model.placements import Placement
from myoctl.model.recipe import amend


class Decoder:
    """Decodes one stream. The decisions do not depend on how it is cut into chunks."""

    def __init__(
        self,
        model: Model,
        *,
        adapt: bool = False,
        align: bool = True,
        confidence: float | None = None,
        votes: int | None = None,
        ramp_ms: float | None = None,
    ) -> None:
        """The last three, where given, replace the settings of the model's recipe."""
        given = {"confidence": confidence, "votes": votes, "ramp_ms": ramp_ms}
        changes = {key: value for key, value in given.items() if value is not None}
        policy = amend(model._metadata.recipe, {"policy": changes}, "Decoder").policy
        self.model = model
        self._classes, self._rate = model.classes, model.rate
        self._channels = len(model.channels)
        self._fewest_channels = max(policy.good_channels * self._channels, min(self._channels, 2))
        self._extract = model._extractor()
        if adapt:
            check_linear(model, "--adapt")
        self._classifier = (
            Classifier(model, self._extract, align=align, adapt=adapt)
            if model._metadata.linear
            else GeneralClassifier(model)
        )
        self._policy = Policy(model._metadata, policy)
        self.reset()

    @property
    def placement(self) -> Placement | None:
        """How the band most likely sits, where the model follows that."""
        return self._classifier.placement

    def reset(self) -> None:
        """Start again as if new, from `seq` 0 and sample 0."""
        self._windower = Windower(self.model._metadata.framing, self.model._metadata.health)
        self._classifier.reset()
        self._policy.reset()
        self._seq = 0
        self._levels = [0.0] * self._channels  # the last window's MAV, for the monitor

    def mark_gap(self) -> None:
        """Say that samples are missing here, so that no window, filter or vote spans the gap."""
        self._windower.restart()
        self._policy.reset()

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
            time=sample / self._rate,
            sample=sample,
            state="bad_signal",
            model=self.model.id,
        )
        self._seq += 1
        view = None
        if bad is not None:
            decision.bad_channels = (np.flatnonzero(bad) + 1).tolist()
        if self._channels - len(decision.bad_channels) >= self._fewest_channels:
            features, amplitudes = self._extract(window)
            view = self._classifier.classify(features, amplitudes, bad)
        if view is None:
            self._policy.reset()
            return decision
        decision.raw_label = self._classes[view.best]
        decision.confidence = view.probabilities[view.best]
        decision.probabilities = dict(zip(self._classes, view.probabilities, strict=True))
        # A lost channel counts as silent, so losing one never speeds the limb up.
        self._levels = amplitudes.tolist()
        effort = sum(self._levels) / self._channels
        chosen, decision.speed = self._policy.decide(view, effort)
        decision.state = "uncertain" if chosen is None else "ok"
        decision.label = None if chosen is None else self._classes[chosen]
        return decision
