"""What every projection shares: checks of its input, its number of outputs, and a cap on rows."""

import logging
from typing import Any, ClassVar, Literal, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from myoctl.base.arrays import Floats, Ints

log = logging.getLogger(__name__)
SEED = 0  # of every draw in fitting, so that a fit can be repeated
Form = Literal["affine", "kernel", "neighbours"] | None


class Projection(TransformerMixin, BaseEstimator):
    """A map fitted to z-scored rows and their classes.

    `n_components=None` keeps one fewer than there are classes, and a number beyond what the method
    or the data allow is clipped. Unsupervised methods use the classes only for that default and to
    draw a subsample.
    """

    form: ClassVar[Form] = None  # how it freezes into a model file; None if it cannot
    max_samples: int | None = None  # a parameter of the methods whose cost is quadratic in rows

    def __init__(self, n_components: int | None = None) -> None:
        self.n_components = n_components

    def fit(self, X: Any, y: Any) -> Self:
        x, y = validate_data(self, X, y, dtype=np.float64, ensure_min_samples=2)
        check_classification_targets(y)
        classes, y = np.unique(y, return_inverse=True)
        if self.max_samples and len(x) > self.max_samples:
            kept = subsample(y, self.max_samples)
            log.info(
                "%s is fitted to %d of %d rows, since its cost grows with their square. "
                "Set projection.max_samples to change that.",
                *(type(self).__name__, len(kept), len(x)),
            )
            x, y = x[kept], y[kept]
        self._fit(x, y, self.n_components or max(len(classes) - 1, 1))
        return self

    def transform(self, X: Any) -> Floats:
        check_is_fitted(self)
        return self._map(validate_data(self, X, dtype=np.float64, reset=False))

    def _fit(self, x: Floats, y: Ints, count: int) -> None:
        """(n, d) rows of the classes 0 .. c-1, and the number of outputs that is asked for."""
        raise NotImplementedError

    def _map(self, x: Floats) -> Floats:
        raise NotImplementedError

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


class LinearProjection(Projection):
    """z = x G, where `components_` holds G'."""

    form = "affine"

    def _fit(self, x: Floats, y: Ints, count: int) -> None:
        self.components_ = self._directions(x, y, min(count, x.shape[1])).T

    def _map(self, x: Floats) -> Floats:
        return x @ self.components_.T

    def _directions(self, x: Floats, y: Ints, count: int) -> Floats:
        """G: (d, at most count)."""
        raise NotImplementedError


def subsample(y: Ints, limit: int) -> Ints:
    """The sorted indices of `limit` rows, the same every time, with the classes in proportion.

    Two rows of every class come first, and are kept even if they exceed the limit.
    """
    random = np.random.default_rng(SEED)
    turn = np.empty(len(y))
    for label in range(y.max() + 1):
        rows = random.permutation(np.flatnonzero(y == label))
        turn[rows] = np.arange(len(rows)) / len(rows)
        turn[rows[:2]] = -1
    return np.sort(np.argsort(turn, kind="stable")[: max(limit, int((turn < 0).sum()))])


def rank(singular_values: Floats, size: int) -> int:
    """How many stand above rounding error, in a matrix whose longer side is `size`. At least 1."""
    floor = size * np.finfo(float).eps * singular_values.max()
    return max(int((singular_values > floor).sum()), 1)


def whitening(x: Floats) -> Floats:
    """(n, d) -> (d, rank): the principal axes, scaled so that the rows have unit covariance."""
    _, deviations, axes = np.linalg.svd((x - x.mean(axis=0)) / np.sqrt(len(x)), full_matrices=False)
    kept = rank(deviations, max(x.shape))
    scaled: Floats = axes[:kept].T / (deviations[:kept] if deviations[0] else 1)
    return scaled


def signed(columns: Floats) -> Floats:
    """Each column with its largest entry positive: an eigenvector's sign is otherwise arbitrary."""
    largest = columns[np.abs(columns).argmax(axis=0), np.arange(columns.shape[1])]
    return np.where(largest < 0, -columns, columns)
