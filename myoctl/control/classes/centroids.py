"""Bounded tracking of the class centroids from unlabelled use.

Self-training can run away, so nothing here compounds: each offset is a running mean of residuals
from day 1's centroids, shrunk toward zero and capped.
"""

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.dsp.compiled import bind, kernels
from myoctl.model.placements import Placement, distance
from myoctl.model.rules import CentroidRule


class Centroids:
    """The (classes, k) `offsets` of today's centroids from day 1's.

    With r[c] a class's mean residual over s[c] seconds of use, and t = s / (s + trust_s),

        common = sum(t r) / (sum(t) + unseen_classes),
        offset[c] = common + own_share t[c] (r[c] - common),

    shortened until it goes no more than `reach` of the way to any other class.
    """

    def __init__(
        self, centres: Floats, step_s: float, rule: CentroidRule, home: Placement, channels: int
    ) -> None:
        """`centres` are day 1's, in a space where the classes have unit covariance."""
        self._rule, self._seconds = rule, np.zeros(len(centres))
        self._home = self._learned_at = home
        self._channels = channels
        self._residuals, self.offsets = np.zeros(centres.shape), np.zeros(centres.shape)
        squares = np.array([((centres - centre) ** 2).sum(axis=1) for centre in centres])
        self._adapt = bind(
            kernels.adapt,
            centres=np.array(centres, order="C"),
            squares=squares,
            seconds=self._seconds,
            residuals=self._residuals,
            work=np.empty(centres.shape[1]),
            offsets=self.offsets,
            step_s=step_s,
            follow_s=rule.follow_s,
            trust_s=rule.trust_s,
            own_share=rule.own_share,
            unseen=rule.unseen_classes,
            reach=rule.reach,
            longest=float(np.sqrt(squares.max(axis=1).min())) or 1.0,
        )

    def reset(self) -> None:
        self._learned_at = self._home
        for each in (self._seconds, self._residuals, self.offsets):
            each.fill(0)

    def follow_band(self, now: Placement) -> bool:
        """Forget what was learned with the band elsewhere, or thought to be. Has it moved?"""
        moved = distance(now, self._learned_at, self._channels) > self._rule.moved
        if moved:
            self.reset()
            self._learned_at = now
        return moved

    def trust(self, label: int) -> float:
        """How far a class's own estimate counts, from 0 to 1."""
        seconds: float = self._seconds.item(label)
        return seconds / (seconds + self._rule.trust_s)

    def observe(self, label: int, residual: Floats) -> None:
        """Take a window that was surely of this class, less the class's day-1 centroid."""
        self._adapt(residual, label)
