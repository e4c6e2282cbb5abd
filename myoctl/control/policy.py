"""Rejection and speed."""

from myoctl.model.metadata import Metadata
from myoctl.model.recipe import PolicySettings


class Policy:
    """Turns the classifier's view of each window into a class to perform, if any, and a speed."""

    def __init__(self, metadata: Metadata, settings: PolicySettings) -> None:
        self._settings = settings
        self._effort = metadata.effort
        self._rest = None if metadata.rest is None else metadata.classes.index(metadata.rest)

    def decide(self, best: int, confidence: float, effort: float) -> tuple[int | None, float]:
        if confidence < self._settings.confidence:
            return None, 0.0
        if best == self._rest:
            return best, 0.0
        floor, full = self._effort.floor, self._effort.full[best]
        return best, min(max((effort - floor) / (full - floor), 0.0), 1.0)
