"""Rejection, smoothing and speed.

A motion is commanded only while the newest window itself shows that motion, so smoothing may delay
a start, but never a stop. Fusion alone may carry one motion over a window that shows another; rest,
a rejection and a fault pass through it at once.
"""

from collections import deque
from collections.abc import Sequence

from myoctl.control.classes.classifier import Posterior
from myoctl.control.classes.fusion import Fusion
from myoctl.control.classes.signs import Reading, Signs
from myoctl.control.classes.starting import EvidenceRule, WindowRule
from myoctl.model.metadata import Metadata
from myoctl.model.recipe import PolicySettings


class Policy:
    """Turns each window's posterior into motions, at speed = (effort - floor) / (full - floor)."""

    def __init__(self, metadata: Metadata, settings: PolicySettings) -> None:
        self._settings, self._motions = settings, metadata.motions
        self._effort, self._rest = metadata.effort, metadata.rest_index
        step_s, self._slowest_share = (
            metadata.framing.step_s,
            metadata.rules.start.slowest_share,
        )
        evidence = settings.start == "evidence"
        self.rule = EvidenceRule(metadata) if evidence else WindowRule(metadata, settings.smoothing)
        self._rise = 1 / max(settings.ramp_ms / 1000 / step_s, 1)
        self.require([[settings.confidence] * len(parts) for parts in self._motions.parts])
        self.reset()

    def require(self, confidences: list[list[float]]) -> None:
        """Set how sure each motion of each class must be, from the next window on."""
        self._confidences = confidences

    def reset(self) -> None:
        self.rule.reset()
        self.interrupt()

    def interrupt(self) -> None:
        self.rule.interrupt()
        self._votes: deque[list[int]] = deque(maxlen=self._settings.votes)
        self._ramps: dict[int, float] = {}  # of the motions whose ramp is above 0
        self._fusion = Fusion(self._settings.fusion) if self._settings.fusion > 1 else None

    def decide(
        self, posterior: Posterior, effort: float, reading: Reading | None = None
    ) -> tuple[int, dict[int, float]]:
        """The class that the motions were taken from, and their speeds. Rest is one, at 0."""
        label, motions = posterior.best, self._accept(posterior, effort, reading)
        signs: Sequence[Signs] = reading.each if reading else ()
        if self._fusion and (not motions or self._effort.full[label] is None):
            self._fusion.clear()
        elif self._fusion and (fused := self._fusion.fuse(posterior.probabilities)) != label:
            label, motions, signs = fused, self._carried(self._motions.parts[fused], motions), ()
        floor, full = self._effort.floor, self._effort.full[label]
        speed = 0.0 if full is None or effort < floor else (effort - floor) / (full - floor)
        speeds = dict.fromkeys(self._vote(motions), 1.0 if speed > 1 else speed)
        if self._rise < 1:
            self._ramp(speeds)
        if len(signs) > 1:
            shares = _shares(self._motions.parts[label], signs, self._slowest_share)
            speeds = {motion: each * shares.get(motion, 1.0) for motion, each in speeds.items()}
        return label, speeds

    def _accept(self, posterior: Posterior, effort: float, reading: Reading | None) -> list[int]:
        best, too_strange = posterior.best, 0 < self._settings.gate < posterior.strangeness
        needed = () if too_strange and reading else self._confidences[best]
        sure = self.rule.accepted(posterior, effort, reading, needed)
        return [] if too_strange else [best] if best == self._rest else sure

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

    def _ramp(self, speeds: dict[int, float]) -> None:
        """The velocity ramp of Simon et al. (2011): up one step when decided, else down two."""
        before, rise = self._ramps, self._rise
        self._ramps = {m: level - 2 * rise for m, level in before.items() if level > 2 * rise}
        for motion in speeds:
            self._ramps[motion] = min(before.get(motion, 0.0) + rise, 1.0)
            speeds[motion] *= self._ramps[motion]


def _shares(parts: list[int], signs: Sequence[Signs], slowest: float) -> dict[int, float]:
    """Of a pair, the motion that is the less developed is the slower."""
    reaches = [min(max(own.reach, slowest), 1.0) for own in signs]
    return {motion: reach / max(reaches) for motion, reach in zip(parts, reaches, strict=False)}
