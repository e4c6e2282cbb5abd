"""The controller of classes: posterior, signs, start rule, speed."""

from collections.abc import Mapping

import numpy as np

from myoctl.control.base import Advice, Controller, Intent, Options
from myoctl.control.classes.classifier import LinearClassifier
from myoctl.control.classes.graph_classifier import GraphClassifier
from myoctl.control.classes.policy import Policy
from myoctl.control.classes.signs import SignMeter
from myoctl.control.classes.today import Today
from myoctl.dsp.frame import Frame
from myoctl.model.file import FrozenModel
from myoctl.model.placements import Placement, distance
from myoctl.model.space import Space


class ClassController(Controller):
    """The frozen classifier names the class, and the policy says if and how fast it moves."""

    def __init__(self, model: FrozenModel, space: Space, options: Options) -> None:
        super().__init__(model, space, options)
        metadata = model.metadata
        self._classes, self._motions = model.classes, metadata.motions
        linear = LinearClassifier(model, space) if metadata.linear else None
        self.classifier = linear or GraphClassifier(model)
        self.today = Today(metadata, space, linear if options.adapt else None)
        self._meter = SignMeter(model, space) if options.policy.start == "evidence" else None
        self.policy = Policy(metadata, options.policy)

    def step(self, frame: Frame) -> Intent | None:
        today = self.today
        posterior = self.classifier.classify(frame, today.adapted_offsets)
        if posterior is None:
            return None
        reading = self._meter.read(frame, posterior, today) if self._meter else None
        label, speeds = self.policy.decide(posterior, frame.effort, reading)
        if frame.trusted:
            today.learn(frame, posterior, reading, self.policy.rule.odds, moved=bool(speeds))
        names = self._motions.names
        return Intent(
            {names[motion]: speed for motion, speed in speeds.items()},
            names[label],
            names[posterior.best],
            dict(zip(self._classes, posterior.probabilities)),  # noqa: B905
        )

    def interrupt(self) -> None:
        self.policy.interrupt()
        if self._meter:
            self._meter.interrupt()

    def reset(self) -> None:
        self.classifier.reset()
        self.today.reset()
        self.policy.reset()
        self.interrupt()

    def take_over(self, other: Controller) -> None:
        if isinstance(other, ClassController):
            own, theirs = self.classifier.alignment, other.classifier.alignment
            if own and theirs and keeps_placement(self.model, other.model, other.placement):
                own.take_over(theirs)

    def require(self, confidences: Mapping[str, float], exempt: str | None) -> None:
        """A motion answers to its own confidence, and to that of the pair in which it is made."""
        usual, names = self.options.policy.confidence, self._motions.names

        def needed(label: str, motion: str) -> float:
            tuned = confidences.keys() & {label, motion} if label != exempt else set()
            return max((confidences[name] for name in tuned), default=usual)

        bars = [
            [needed(label, names[motion]) for motion in parts]
            for label, parts in zip(self._classes, self._motions.parts, strict=True)
        ]
        self.policy.require(bars)
        strict = {label for label, own in enumerate(bars) if max(own, default=0) > usual}
        self.today.recognition.made_strict = strict

    @property
    def placement(self) -> Placement | None:
        return self.classifier.placement

    def advice(self) -> Advice:
        troubles = self.today.recognition.troubles()
        return Advice(
            self.today.displacement.value
            > self.model.metadata.rules.start.held_back[self._motions.has_pairs],
            {self._classes[label]: word for label, word in troubles.items()},
        )


def keeps_placement(new: FrozenModel, old: FrozenModel, believed: Placement | None) -> bool:
    """Does the belief about the band still hold under the new model?

    A placement counts from day 1, so both must have the same one. And where an update has found
    the band somewhere else, its labels know better.
    """
    now, before = new.metadata, old.metadata
    if new.metadata.updated_from == old.id:
        assert now.home and believed
        near = distance(now.home, believed, len(now.channels)) <= now.rules.today.centroids.moved
        return near or np.array_equal(new.class_means, old.class_means)  # it saw no gesture
    first = [[source.sha256 for source in each.trained_on[:1]] for each in (now, before)]
    return before.updated_from == new.id or first[0] == first[1]
