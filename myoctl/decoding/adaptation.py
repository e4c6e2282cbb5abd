"""Bounded adaptation of the class centres from unlabelled use.

Self-training can run away, so nothing here compounds: each offset is a running mean of distances
from day 1's centres, shrunk toward zero and capped. The model itself is never changed.
"""

import numpy as np

from myoctl.base.arrays import Floats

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
        self._step_s, self._trust_s, self._own_share = step_s, trust_s, own_share
        self._shape = centres.shape
        apart = centres[None] - centres[:, None]
        squares = (apart**2).sum(axis=2)
        # An offset times this is the share of the way that it goes to each other class.
        self._toward = apart / np.where(squares > 0, squares, 1)[:, :, None]
        self._longest = float(np.sqrt(squares.max(axis=1).min()))
        self.reset()

    def reset(self) -> None:
        self._seconds = np.zeros(self._shape[0])
        self._residuals = np.zeros(self._shape)
        self.offsets: Floats = np.zeros(self._shape)

    @property
    def trust(self) -> Floats:
        """How far each class's own estimate counts, from 0 to 1."""
        return self._seconds / (self._seconds + self._trust_s)

    def observe(self, label: int, residual: Floats) -> None:
        """Take a window that was surely of this class, less the class's day-1 centre."""
        self._seconds[label] = min(self._seconds[label] + self._step_s, FOLLOW_S)
        rate = min(self._step_s / self._seconds[label], 1)
        self._residuals[label] += rate * (residual - self._residuals[label])
        trust = self.trust[:, None]
        common = (trust * self._residuals).sum(axis=0) / (trust.sum() + UNSEEN_CLASSES)
        offsets = common + self._own_share * trust * (self._residuals - common)
        nearing = np.vecdot(self._toward, offsets[:, None]).max(axis=1) / REACH
        length = np.linalg.norm(offsets, axis=1) / (self._longest or 1)
        self.offsets = offsets / np.maximum(np.maximum(nearing, length), 1)[:, None]
