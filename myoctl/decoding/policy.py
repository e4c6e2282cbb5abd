"""Rejection, smoothing and speed.

A motion is commanded only while the newest window itself shows that motion, so smoothing may delay
a start, but never a stop. Fusion alone may carry one motion over a window that shows another; rest,
a rejection and a fault pass through it at once.
"""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from myoctl.decoding.fusion import Fusion
from myoctl.decoding.starting import WEIGHTS_BY_NAME, EvidenceRule, WindowRule
from myoctl.decoding.views import View
from myoctl.decoding.witness import Signs
from myoctl.model.metadata import Metadata
from myoctl.model.recipe import PolicySettings

SLOWEST_SHARE = 0.2


class Order(NamedTuple):
    label: int  # the class that the motions were taken from
    speeds: dict[int, float]  # by motion. Rest is one, at speed 0. Empty if nothing is sure


class Policy:
    """Turns the classifier's view of each window into motions to perform, each with a speed."""

    def __init__(self, metadata: Metadata, settings: PolicySettings) -> None:
        self._settings, self._motions = settings, metadata.motions
        self._effort, self._rest = metadata.effort, metadata.rest_index
        step_s = metadata.framing.step_s
        self._rule = (
            EvidenceRule(self._motions, step_s, WEIGHTS_BY_NAME[settings.weights])
            if settings.start == "evidence"
            else WindowRule(self._motions, step_s, settings)
        )
        self._rise = 1 / max(settings.ramp_ms / 1000 / step_s, 1)
        self.require([[settings.confidence] * len(parts) for parts in self._motions.parts])
        self.reset()

    def require(self, confidences: list[list[float]]) -> None:
        """Set how sure each motion of each class must be, from the next window on."""
        self._confidences = confidences

    def reset(self) -> None:
        self._rule.reset()
        self._votes: deque[list[int]] = deque(maxlen=self._settings.votes)
        self._ramps: dict[int, float] = {}  # of the motions whose ramp is above 0
        self._fusion = Fusion(self._settings.fusion) if self._settings.fusion > 1 else None

    def decide(self, view: View, effort: float, signs: Sequence[Signs] = ()) -> Order:
        label, motions = view.best, self._accept(view, signs)
        if self._fusion and (not motions or self._effort.full[label] is None):
            self._fusion.clear()
        elif self._fusion and (fused := self._fusion.fuse(view.probabilities)) != label:
            label, motions, signs = fused, self._carried(self._motions.parts[fused], motions), ()
        motions = self._vote(motions)
        self._ramp(motions)
        floor, full = self._effort.floor, self._effort.full[label]
        speed = 0.0 if full is None else min(max((effort - floor) / (full - floor), 0.0), 1.0)
        shares = _shares(self._motions.parts[label], signs) if len(signs) > 1 else {}
        return Order(label, {m: self._ramps[m] * speed * shares.get(m, 1.0) for m in motions})

    def _accept(self, view: View, signs: Sequence[Signs]) -> list[int]:
        gate = self._settings.gate
        too_strange = bool(gate) and view.strangeness > gate
        sure = self._rule.accepted(view, () if too_strange else signs, self._confidences[view.best])
        return [] if too_strange else [view.best] if view.best == self._rest else sure

    def _carried(self, parts: list[int], sure: list[int]) -> list[int]:
        """Fusion may carry a pair over a window, but starts none of its motions."""
        moving = [*sure, *(self._votes[-1] if self._votes else [])]
        return [motion for motion in parts if motion in moving or len(parts) == 1]

    def _vote(self, motions: list[int]) -> list[int]:
        self._votes.append(motions)
        if self._settings.votes == 1:
            return motions
        return [
            motion
            for motion in motions
            if 2 * sum(motion in each for each in self._votes) > self._settings.votes
            or motion == self._rest
        ]

    def _ramp(self, motions: list[int]) -> None:
        """The velocity ramp of Simon et al. (2011): up one step when decided, else down two."""
        before, rise = self._ramps, self._rise
        self._ramps = {m: level - 2 * rise for m, level in before.items() if level > 2 * rise}
        for motion in motions:
            self._ramps[motion] = min(before.get(motion, 0.0) + rise, 1.0)


def _shares(parts: list[int], signs: Sequence[Signs]) -> dict[int, float]:
    """Of a pair, the motion that is the less developed is the slower."""
    reaches = [min(max(own.reach, SLOWEST_SHARE), 1.0) for own in signs]
    return {motion: reach / max(reaches) for motion, reach in zip(parts, reaches, strict=False)}
