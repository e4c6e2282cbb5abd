"""Class statistics, and the eigenproblem that linear discriminants share."""

import numpy as np
from scipy import linalg

from myoctl.base.arrays import Floats, Ints
from myoctl.methods.transformer import signed

RIDGE = 1e-8  # of the mean variance: keeps duplicated and constant columns harmless


def class_means(x: Floats, y: Ints) -> Floats:
    """(n, d) rows of the classes 0 .. c-1 -> (c, d)."""
    return np.array([x[y == label].mean(axis=0) for label in range(y.max() + 1)])


def within_covariance(x: Floats, y: Ints, shrinkage: float = 0.0) -> Floats:
    """The mean of the classes' covariances, shrunk toward its diagonal.

    Each class counts alike: how long rest was recorded says nothing about how often it is meant.
    """
    counts = np.bincount(y)
    residuals = (x - class_means(x, y)[y]) / np.sqrt(counts[y] * len(counts))[:, None]
    covariance = residuals.T @ residuals
    return regularised((1 - shrinkage) * covariance + shrinkage * np.diag(np.diag(covariance)))


def regularised(scatter: Floats) -> Floats:
    return scatter + RIDGE * (float(np.trace(scatter)) / len(scatter) or 1) * np.eye(len(scatter))


def leading_directions(between: Floats, within: Floats, count: int) -> Floats:
    """The `count` columns g that most favour g'Bg over g'Wg, with G'WG = I. -> (d, count)."""
    return signed(linalg.eigh(between, within)[1][:, ::-1][:, :count])
