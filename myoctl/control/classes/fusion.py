"""Bayesian fusion of successive posteriors (Khushaba et al. 2012)."""

from collections import deque

import numpy as np

from myoctl.base.arrays import Floats


def fusion_weights(length: int) -> Floats:
    """k_j = 10 exp(-j / 2L) / sum, for j = 1 (the newest) to L."""
    decay = np.exp(-0.5 * np.arange(1, length + 1) / length)
    weights: Floats = 10 * decay / decay.sum()
    return weights


class Fusion:
    """Chooses the class with the largest product of (posterior + k_j) over the last L windows."""

    def __init__(self, length: int) -> None:
        self._weights = fusion_weights(length)[:, None]
        self._posteriors: deque[list[float]] = deque(maxlen=length)

    def clear(self) -> None:
        self._posteriors.clear()

    def fuse(self, probabilities: list[float]) -> int:
        self._posteriors.appendleft(probabilities)
        terms = np.array(self._posteriors) + self._weights[: len(self._posteriors)]
        return int(np.log(terms).sum(axis=0).argmax())
