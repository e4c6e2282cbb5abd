"""Projections, as scikit-learn transformers."""

from typing import Any, Self

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from myoctl.arrays import Floats, Ints
from myoctl.training.scatter import class_means, leading_directions, regularised, within_covariance


class LinearProjection(TransformerMixin, BaseEstimator):
    """A supervised map z = x G. `n_components=None` keeps one fewer than there are classes."""

    def __init__(self, n_components: int | None = None) -> None:
        self.n_components = n_components

    def fit(self, X: Any, y: Any) -> Self:
        x, y = validate_data(self, X, y, dtype=np.float64, ensure_min_samples=2)
        check_classification_targets(y)
        classes, y = np.unique(y, return_inverse=True)
        count = min(self.n_components or max(len(classes) - 1, 1), x.shape[1])
        self.components_ = self._directions(x, y, count).T
        return self

    def transform(self, X: Any) -> Floats:
        check_is_fitted(self)
        projected: Floats = validate_data(self, X, reset=False) @ self.components_.T
        return projected

    def _directions(self, x: Floats, y: Ints, count: int) -> Floats:
        raise NotImplementedError

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


class FDA(LinearProjection):
    """Fisher's discriminant analysis. A `covariance` stands in for the within-class one."""

    def __init__(self, n_components: int | None = None, covariance: Floats | None = None) -> None:
        self.n_components = n_components
        self.covariance = covariance

    def _directions(self, x: Floats, y: Ints, count: int) -> Floats:
        means = class_means(x, y)
        centred = means - means.mean(axis=0)
        within = within_covariance(x, y) if self.covariance is None else self.covariance
        return leading_directions(centred.T @ centred / len(means), within, count)


class NWFE(LinearProjection):
    """Nonparametric weighted feature extraction (Kuo and Landgrebe 2004)."""

    def _directions(self, x: Floats, y: Ints, count: int) -> Floats:
        between, within = nwfe_scatters(x, y)
        within = 0.5 * within + 0.5 * np.diag(np.diag(within))
        return leading_directions(between, regularised(within), count)


def nwfe_scatters(x: Floats, y: Ints) -> tuple[Floats, Floats]:
    """Between- and within-class scatter about local means, weighted toward the boundaries.

    A row's local mean in a class weighs that class's other rows by 1 / distance. The row itself
    then counts by 1 / its distance from that mean.
    """
    between, within = np.zeros((2, x.shape[1], x.shape[1]))
    groups = [x[y == label] for label in range(y.max() + 1)]
    for own in groups:
        for other in groups:
            if other is own and len(own) == 1:
                continue
            offsets = own - _local_means(own, other)
            weights = _inverse(np.linalg.norm(offsets, axis=1))
            scatter = (offsets.T * (weights / weights.sum())) @ offsets / len(x)
            if other is own:
                within += scatter
            else:
                between += scatter
    return between, within


def _local_means(rows: Floats, group: Floats) -> Floats:
    means = np.empty_like(rows)
    for start in range(0, len(rows), 1024):  # in blocks, to bound the memory
        weights = _inverse(cdist(rows[start : start + 1024], group))
        if rows is group:
            np.fill_diagonal(weights[:, start:], 0)
        means[start : start + 1024] = weights @ group / weights.sum(axis=1, keepdims=True)
    return means


def _inverse(distances: Floats) -> Floats:
    return 1 / np.maximum(distances, 1e-12)  # duplicate rows stay finite


PROJECTIONS: dict[str, type[LinearProjection]] = {"fda": FDA, "nwfe": NWFE}
