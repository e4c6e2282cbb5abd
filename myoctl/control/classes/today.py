"""How each class is made today: all that is learned of the classes in use, and from which windows.

The model is never changed, and day 1 judges which windows to learn from, so nothing compounds.
"""

from typing import TYPE_CHECKING

from myoctl.control.classes.centroids import Centroids
from myoctl.control.classes.classifier import LinearClassifier, Posterior
from myoctl.control.classes.displacement import Displacement
from myoctl.control.classes.recognition import Recognition
from myoctl.dsp.frame import Frame
from myoctl.model.metadata import Metadata
from myoctl.model.placements import Placement
from myoctl.model.space import Space

if TYPE_CHECKING:
    from myoctl.control.classes.signs import Reading


class Today:
    """Where the classes lie, how far they have moved in all, and which no longer get through."""

    def __init__(self, metadata: Metadata, space: Space, adapting: LinearClassifier | None) -> None:
        """A classifier that is `adapting` gets centroids too, behind its own projection."""
        self._rule = rule = metadata.rules.today
        self._adapting, self._step_s = adapting, metadata.framing.step_s
        self._firm = rule.displacement.firm * metadata.faintest_gesture
        step_s, channels = self._step_s, len(metadata.channels)
        self.centroids = Centroids(space.centres[0], step_s, rule.centroids, Placement(), channels)
        self._adapted = adapting and Centroids(
            adapting.discriminant.centres[0], step_s, rule.adapted, adapting.home, channels
        )
        self.adapted_offsets = self._adapted.offsets if self._adapted else None
        self.displacement = Displacement(space.centres[0], step_s, rule.displacement)
        self.recognition = Recognition(metadata)

    def reset(self) -> None:
        for each in (self.centroids, self._adapted, self.displacement, self.recognition):
            if each:
                each.reset()

    def learn(
        self,
        frame: Frame,
        posterior: Posterior,
        reading: "Reading | None",
        odds: list[float],
        moved: bool,
    ) -> None:
        """Take a trusted frame, the start rule's odds of its motions, and whether any passed."""
        rule, best = self._rule, posterior.best
        if reading and reading.signs.lead_on_everyday > 0 and reading.taught > 0:
            if reading.clear:
                self.centroids.observe(best, reading.residual)
            held = reading.run_length * self._step_s > rule.displacement.held_s
            if held and frame.effort > self._firm and frame.bad is None:
                self.displacement.observe(best, reading.residual)
        if frame.bad is None:
            self.recognition.observe(posterior, frame.effort, moved)
        if self._adapted and self._adapting:
            meant = min(odds, default=rule.sure_nats) >= rule.sure_nats
            self._adapt(self._adapted, self._adapting, frame, posterior, meant)

    def _adapt(
        self,
        adapted: Centroids,
        classifier: LinearClassifier,
        frame: Frame,
        posterior: Posterior,
        meant: bool,
    ) -> None:
        best, index, rule = posterior.best, posterior.placement_index, self._rule
        usual = frame.bad is None and posterior.strangeness < rule.most_strangeness
        if meant and usual and posterior.probabilities[best] > rule.sure:
            adapted.observe(best, classifier.discriminant.residual(frame.features, best, index))
        adapted.follow_band(classifier.placement or classifier.home)
