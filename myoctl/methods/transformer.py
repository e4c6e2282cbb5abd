"""What every projection shares: checks of its input, its number of outputs, and a cap on rows."""

import logging
from numbers import Integral
from typing import Any, ClassVar, Literal, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.multiclass import check_classification_targets, type_of_target
from sklearn.utils.validation import check_is_fitted, validate_data

from myoctl.base.arrays import Floats, Ints
from myoctl.base.errors import InputError

log = logging.getLogger(__name__)
SEED = 0  # of every draw in fitting, so that a fit can be repeated
Form = Literal["affine", "kernel", "neighbours"] | None


class Projection(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """A map fitted to z-scored rows and their classes.

    `n_components=None` keeps one fewer than there are classes, and a number beyond what the method
    or the data allow is clipped. Unsupervised methods use the classes only for that default and to
    draw a subsample; given none, they keep two.
    """

    form: ClassVar[Form] = None  # how it freezes into a model file; None if it cannot
    _supervised: ClassVar[bool] = True
    max_samples: int | None = None  # a parameter of the methods whose cost is quadratic in rows

    def __init__(self, n_components: int | None = None) -> None:
        self.n_components = n_components

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn from (n, features) rows, and their n labels of any type."""
        self._check_parameters()
        if self._supervised or (y is not None and type_of_target(y) in ("binary", "multiclass")):
            x, y = validate_data(self, X, y, dtype=np.float64, ensure_min_samples=2)
            check_classification_targets(y)
            y = np.unique(y, return_inverse=True)[1]
            usual = max(int(y.max()), 1)
        else:
            x = validate_data(self, X, dtype=np.float64, ensure_min_samples=2)
            y, usual = np.zeros(len(x), dtype=np.intp), 2
        if self._supervised and not y.any():
            raise InputError(f"{type(self).__name__} was given one class. Give two or more.")
        self._check_covariance(x.shape[1])
        if self.max_samples and len(x) > self.max_samples:
            kept = subsample(y, self.max_samples)
            log.info(
                "%s is fitted to %d of %d rows, since its cost grows with their square. "
                "Set max_samples (in a recipe, projection.max_samples) to change that.",
                *(type(self).__name__, len(kept), len(x)),
            )
            x, y = x[kept], y[kept]
        self._fit(x, y, self.n_components or usual)
        self._n_features_out = self._map(x[:1]).shape[1]
        return self

    def transform(self, X: Any) -> Floats:
        """(n, features) -> (n, components). Each row is mapped by itself."""
        check_is_fitted(self)
        return self._map(validate_data(self, X, dtype=np.float64, reset=False))

    def _check_parameters(self) -> None:
        for name, value in self.get_params().items():
            may_be_none = name in ("n_components", "max_samples")
            if name == "covariance" or (value is None and may_be_none):
                continue
            if not isinstance(value, Integral) or int(value) < 1:
                remedy = "Give a whole number from 1" + (", or None." if may_be_none else ".")
                raise InputError(f"{name} of {type(self).__name__} cannot be {value!r}. {remedy}")

    def _check_covariance(self, width: int) -> None:
        given = getattr(self, "covariance", None)
        if given is not None and np.shape(given) != (width, width):
            raise InputError(
                f"covariance of {type(self).__name__} has shape {np.shape(given)}, but there are "
                f"{width} features. Give ({width}, {width}), or None."
            )

    def _fit(self, x: Floats, y: Ints, count: int) -> None:
        """(n, d) rows of the classes 0 .. c-1, and the number of outputs that is asked for."""
        raise NotImplementedError

    def _map(self, x: Floats) -> Floats:
        raise NotImplementedError

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = self._supervised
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
