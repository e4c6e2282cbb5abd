"""Rejection, smoothing and speed.

A motion is commanded only while the newest window itself shows that motion, so smoothing may delay
a start, but never a stop. Fusion alone may carry one motion over a window that shows another; rest,
a rejection and a fault pass through it at once.
"""

from collections import deque
from collections.abc import Sequence

from myoctl.decoding.fusion import Fusion
from myoctl.decoding.starting import EvidenceRule, WindowRule
from myoctl.decoding.views import View
from myoctl.decoding.witness import Signs
from myoctl.model.metadata import Metadata
from myoctl.model.recipe import PolicySettings


class Policy:
    """Turns the classifier's view of each window into a class to perform, if any, and a speed."""

    def __init__(self, metadata: Metadata, settings: PolicySettings) -> None:
        self._settings = settings
        self._effort = metadata.effort
        self._rest = metadata.rest_index
        self._classes = len(metadata.classes)
        step_s = metadata.framing.step_s
        self._rule = (
            EvidenceRule(self._classes, step_s)
            if settings.start == "evidence"
            else WindowRule(self._classes, step_s, settings)
        )
        self._ramp_steps = settings.ramp_ms / 1000 / step_s
        self.require([settings.confidence] * self._classes)
        self.reset()

    def require(self, confidences: Sequence[float]) -> None:
        """Set how sure each class must be, from the next window on."""
        self._confidences = list(confidences)

    def reset(self) -> None:
        self._rule.reset()
        self._votes: deque[int | None] = deque(maxlen=self._settings.votes)
        self._ramps = [0.0] * self._classes
        self._fusion = Fusion(self._settings.fusion) if self._settings.fusion > 1 else None

    def decide(
        self, view: View, effort: float, signs: Signs | None = None
    ) -> tuple[int | None, float]:
        chosen = self._vote(self._fuse(self._accept(view, signs), view))
        ramp = self._ramp(chosen)
        floor, full = self._effort.floor, None if chosen is None else self._effort.full[chosen]
        if full is None:
            return chosen, 0.0
        return chosen, ramp * min(max((effort - floor) / (full - floor), 0.0), 1.0)

    def _accept(self, view: View, signs: Signs | None) -> int | None:
        gate = self._settings.gate
        too_strange = bool(gate) and view.strangeness > gate
        sure = self._rule.accepts(
            view, None if too_strange else signs, self._confidences[view.best]
        )
        return view.best if not too_strange and (sure or view.best == self._rest) else None

    def _fuse(self, chosen: int | None, view: View) -> int | None:
        if self._fusion is None:
            return chosen
        if chosen is None or self._effort.full[chosen] is None:
            self._fusion.clear()
            return chosen
        return self._fusion.fuse(view.probabilities)

    def _vote(self, chosen: int | None) -> int | None:
        self._votes.append(chosen)
        elected = 2 * self._votes.count(chosen) > self._settings.votes
        return chosen if elected or chosen == self._rest else None

    def _ramp(self, chosen: int | None) -> float:
        """The velocity ramp of Simon et al. (2011): up one step when decided, else down two."""
        if self._ramp_steps <= 1:
            return 1.0
        self._ramps = [
            min(max(level + (1 if label == chosen else -2) / self._ramp_steps, 0), 1)
            for label, level in enumerate(self._ramps)
        ]
        return 0.0 if chosen is None else self._ramps[chosen]
