"""Which classes need recording again, from unlabelled use.

A firm, held window is most likely a try at its own class, or at one that it nearly was. So a class
that is simply not used is not suspected, and one whose tries seldom get through does.
"""

from typing import Literal

from myoctl.control.classes.classifier import Posterior
from myoctl.model.metadata import Metadata

Trouble = Literal["drifted", "unrecognised"]
NEARLY = 0.2  # of the window's own probability
HELD_S, ENOUGH_S, MEMORY_S = 0.2, 3.0, 60.0  # a run of one class; and tries of one class
SELDOM_MOVED, SELDOM_NAMED = 0.35, 0.5  # shares of its tries


class Recognition:
    """For each gesture, fading sums of the seconds in which it was tried, named and accepted.

    It only advises, so its numbers are not in the model.
    """

    def __init__(self, metadata: Metadata) -> None:
        self._step_s, parts = metadata.framing.step_s, metadata.motions.parts
        self._firm = max(metadata.faintest_gesture, metadata.effort.floor)
        self._gestures = [
            label
            for label, full in enumerate(metadata.effort.full)
            if full is not None and parts[label]
        ]
        # Doubt between a pair and its parts costs little, and is usual.
        self._rivals = {
            label: [other for other in self._gestures if not {*parts[label]} & {*parts[other]}]
            for label in self._gestures
        }
        self.made_strict: set[int] = set()  # by tuning, so that a refusal is no sign of drift
        self.reset()

    def reset(self) -> None:
        self._run_class, self._run_s = -1, 0.0
        self._seconds = {label: [0.0, 0.0, 0.0] for label in self._gestures}  # tried, named, moved

    def observe(self, posterior: Posterior, effort: float, moved: bool) -> None:
        best = posterior.best
        firm = best in self._rivals and effort > self._firm
        self._run_s = self._run_s + self._step_s if best == self._run_class else 0.0
        self._run_class = best if firm else -1
        if not firm or self._run_s < HELD_S - 1e-9:
            return
        self._count(best, True, moved or best in self.made_strict)
        for other in self._rivals[best]:
            if posterior.probabilities[other] > NEARLY * posterior.probabilities[best]:
                self._count(other, False, False)

    def _count(self, label: int, named: bool, moved: bool) -> None:
        kept, seconds = 1 - self._step_s / MEMORY_S, self._seconds[label]
        seconds[0] = kept * seconds[0] + self._step_s
        seconds[1] = kept * seconds[1] + self._step_s * named
        seconds[2] = kept * seconds[2] + self._step_s * moved

    def got_through(self) -> dict[int, float]:
        """For each class that was tried at all, the share of its tries that were a motion."""
        return {label: moved / tried for label, (tried, _, moved) in self._seconds.items() if tried}

    def troubles(self) -> dict[int, Trouble]:
        return {
            label: "unrecognised" if named < SELDOM_NAMED * tried else "drifted"
            for label, (tried, named, moved) in self._seconds.items()
            if tried >= ENOUGH_S and moved < SELDOM_MOVED * tried
        }
