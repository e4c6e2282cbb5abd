"""Bounded adaptation of the class centres from unlabelled use.

Self-training can run away, so nothing here compounds: each offset is a running mean of distances
from day 1's centres, shrunk toward zero and capped. The model itself is never changed.
"""

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.dsp.compiled import bind, kernels

FOLLOW_S = 20.0  # of a class in use
TRUST_S = 1.0  # of use, at which a class's own estimate counts half
OWN_SHARE = 0.7  # of a class's departure from the common offset, at most
UNSEEN_CLASSES = 1.0  # imagined classes with no offset, which shrink the common one
REACH = 0.45  # of the way to any other class's day-1 centre


class Adaptation:
    def __init__(
        self, centres: Floats, step_s: float, trust_s: float = TRUST_S, own_share: float = OWN_SHARE
    ) -> None:
        """`centres` are day 1's, in the projected space: (classes, k)."""
        self._trust_s, self._seconds = trust_s, np.zeros(len(centres))
        self._residuals, self.offsets = np.zeros(centres.shape), np.zeros(centres.shape)
        squares = np.array([((centres - centre) ** 2).sum(axis=1) for centre in centres])
        longest = float(np.sqrt(squares.max(axis=1).min())) or 1.0
        self._adapt = bind(
            kernels.adapt,
            centres=np.array(centres, order="C"),
            squares=squares,
            seconds=self._seconds,
            residuals=self._residuals,
            work=np.empty(centres.shape[1]),
            offsets=self.offsets,
            step_s=step_s,
            follow_s=FOLLOW_S,
            trust_s=trust_s,
            own_share=own_share,
            unseen=UNSEEN_CLASSES,
            reach=REACH,
            longest=longest,
        )

    def reset(self) -> None:
        for each in (self._seconds, self._residuals, self.offsets):
            each.fill(0)

    def trust(self, label: int) -> float:
        """How far a class's own estimate counts, from 0 to 1."""
        seconds: float = self._seconds.item(label)
        return seconds / (seconds + self._trust_s)

    def observe(self, label: int, residual: Floats) -> None:
        """Take a window that was surely of this class, less the class's day-1 centre."""
        self._adapt(residual, label)
