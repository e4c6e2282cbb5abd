"""Rank tests of k methods scored on the same n blocks. `scores` is (n, k)."""

import numpy as np
from scipy import stats

from myoctl.base.arrays import Floats


def _ranks(scores: Floats) -> Floats:
    """1 is best. Rounding makes ties of scores that differ only in how they were summed."""
    ranks: Floats = stats.rankdata(-scores.round(12), axis=1)
    return ranks


def friedman(scores: Floats) -> tuple[float, float]:
    """Chi-squared and p (Friedman 1937), allowing for ties.

    Q = (k - 1) sum_j (sum_i d_ij)^2 / sum_ij d_ij^2, where d is a rank less (k + 1) / 2.
    """
    k = scores.shape[1]
    offsets = _ranks(scores) - (k + 1) / 2
    if not offsets.any():
        return 0.0, 1.0
    statistic = float((k - 1) * (offsets.sum(axis=0) ** 2).sum() / (offsets**2).sum())
    return statistic, float(stats.chi2.sf(statistic, k - 1))


def corrected_pairs(scores: Floats) -> Floats:
    """(k, k) two-sided p values, each multiplied by the number of pairs (Bonferroni).

    z = the difference of two mean ranks / sqrt(k (k + 1) / 6n) (Dunn 1964).
    """
    n, k = scores.shape
    means = _ranks(scores).mean(axis=0)
    z = np.abs(means[:, None] - means) / np.sqrt(k * (k + 1) / (6 * n))
    p: Floats = np.minimum(2 * stats.norm.sf(z) * k * (k - 1) / 2, 1)
    return p
