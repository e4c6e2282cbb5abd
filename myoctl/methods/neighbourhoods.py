"""Linear maps learned from each row's neighbours: NDA, NCA and MCML."""

import numpy as np
from scipy import linalg
from sklearn.neighbors import NearestNeighbors, NeighborhoodComponentsAnalysis

from myoctl.base.arrays import Floats, Ints
from myoctl.methods.scatter import class_means, leading_directions, regularised
from myoctl.methods.transformer import LinearProjection, rank, signed, whitening


class NDA(LinearProjection):
    """Nonparametric discriminant analysis (Fukunaga and Mantock 1983), for many classes.

    A `covariance` stands in for the within-class one, which is singular, or nearly, with about as
    many rows as features: the leading directions are then those in which no class chanced to vary.

    Parameters
    ----------
    n_components : int or None
        Outputs to keep; None for one fewer than there are classes.
    max_samples : int or None
        The most rows to learn from, drawn by class; None for all.
    n_neighbors : int
        Rows of another class that make a local mean.
    covariance : array or None
        (features, features), to stand in for the within-class one.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from myoctl.methods import NDA
    >>> NDA().fit_transform(*load_iris(return_X_y=True)).shape
    (150, 2)
    """

    def __init__(
        self,
        n_components: int | None = None,
        max_samples: int = 5000,
        n_neighbors: int = 5,
        covariance: Floats | None = None,
    ) -> None:
        self.n_components = n_components
        self.max_samples = max_samples
        self.n_neighbors = n_neighbors
        self.covariance = covariance

    def _directions(self, x: Floats, y: Ints, count: int) -> Floats:
        if (within := self.covariance) is None:
            residuals = x - class_means(x, y)[y]
            within = regularised(residuals.T @ residuals / len(x))
        return leading_directions(nda_between(x, y, self.n_neighbors), within, count)


class NCA(LinearProjection):
    """Neighbourhood components analysis (Goldberger et al. 2004), from the principal axes on.

    Parameters
    ----------
    n_components : int or None
        Outputs to keep; None for one fewer than there are classes.
    max_samples : int or None
        The most rows to learn from, drawn by class; None for all.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from myoctl.methods import NCA
    >>> NCA().fit_transform(*load_iris(return_X_y=True)).shape
    (150, 2)
    """

    def __init__(self, n_components: int | None = None, max_samples: int = 1000) -> None:
        self.n_components = n_components
        self.max_samples = max_samples

    def _directions(self, x: Floats, y: Ints, count: int) -> Floats:
        start = whitening(x)[:, :count].T
        nca = NeighborhoodComponentsAnalysis(len(start), init=start).fit(x, y)
        return signed(nca.components_.T)


class MCML(LinearProjection):
    """Maximally collapsing metric learning (Globerson and Roweis 2005).

    With the metric A = V Λ V', G is the leading columns of V Λ^½. The metric is often of low
    rank, and there are then fewer outputs.

    Parameters
    ----------
    n_components : int or None
        Outputs to keep; None for one fewer than there are classes.
    max_samples : int or None
        The most rows to learn from, drawn by class; None for all.
    max_steps : int
        The most trials of gradient descent.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from myoctl.methods import MCML
    >>> MCML(n_components=1).fit_transform(*load_iris(return_X_y=True)).shape
    (150, 1)
    """

    def __init__(
        self, n_components: int | None = None, max_samples: int = 600, max_steps: int = 100
    ) -> None:
        self.n_components = n_components
        self.max_samples = max_samples
        self.max_steps = max_steps

    def _directions(self, x: Floats, y: Ints, count: int) -> Floats:
        start = np.eye(x.shape[1]) / x.shape[1]
        values, vectors = linalg.eigh(mcml_metric(x - x.mean(axis=0), y, start, self.max_steps))
        values, vectors = np.maximum(values[::-1], 0), vectors[:, ::-1]
        count = min(count, rank(values, max(x.shape)))
        return signed(vectors[:, :count] * np.sqrt(values[:count]))


def nda_between(x: Floats, y: Ints, k: int, power: float = 1) -> Floats:
    """Sb = mean over x of Σ_j w_j (x - μ_j)(x - μ_j)', over the classes j that x is not in.

    μ_j is the mean of the k rows of class j nearest to x. w_j compares the distances to the kth
    nearest there and in x's own class, each raised to `power`.
    """
    groups = [x[y == label] for label in range(y.max() + 1)]
    searches = [NearestNeighbors(algorithm="brute").fit(group) for group in groups]
    own_reach = np.empty(len(x))
    for label, (group, search) in enumerate(zip(groups, searches, strict=True)):
        # One more, since each row finds itself.
        own_reach[y == label] = search.kneighbors(group, min(k + 1, len(group)))[0][:, -1]
    between = np.zeros((x.shape[1], x.shape[1]))
    for label, (group, search) in enumerate(zip(groups, searches, strict=True)):
        if (outside := y != label).any():
            distances, nearest = search.kneighbors(x[outside], min(k, len(group)))
            offsets = x[outside] - sum(group[column] for column in nearest.T) / nearest.shape[1]
            weights = boundary_weights(own_reach[outside] ** power, distances[:, -1] ** power)
            between += (offsets.T * weights) @ offsets
    return between / len(x)


def boundary_weights(own: Floats, other: Floats) -> Floats:
    """min(a, b) / (a + b): 0.5 on the boundary between two classes, and near 0 far from it."""
    total = own + other
    weights: Floats = np.full(len(total), 0.5)
    np.divide(np.minimum(own, other), total, out=weights, where=total > 0)
    return weights


def mcml_loss(x: Floats, y: Ints, metric: Floats) -> tuple[float, Floats]:
    """f = -Σ p0 log p, and its gradient Σ (p0 - p)(x_i - x_j)(x_i - x_j)' in the metric A.

    p(j|i) is the softmax over j ≠ i of -(x_i - x_j)' A (x_i - x_j), and p0 is uniform over the
    other rows of i's class. A row that is alone in its class has no term.
    """
    mates = np.bincount(y)[y, None] - 1
    ideal = (y[:, None] == y) / np.maximum(mates, 1)
    np.fill_diagonal(ideal, 0)
    products = x @ metric @ x.T
    logits = 2 * products - np.diag(products)  # a row's own square cancels in its softmax
    np.fill_diagonal(logits, -np.inf)
    logits -= logits.max(axis=1, keepdims=True)
    shares = np.exp(np.maximum(logits, -300))  # subnormal numbers are slow
    totals = shares.sum(axis=1, keepdims=True)
    np.fill_diagonal(logits, 0)
    loss = float((ideal * (np.log(totals) - logits)).sum())
    excess = ideal - shares * ((mates > 0) / totals)
    excess = excess + excess.T
    return loss, x.T @ (excess.sum(axis=1, keepdims=True) * x - excess @ x)


def mcml_metric(x: Floats, y: Ints, metric: Floats, steps: int) -> Floats:
    """Projected gradient descent from `metric`, in at most `steps` trials, none of them uphill."""
    loss, gradient = mcml_loss(x, y, metric)
    rate = float(np.linalg.norm(metric) / (np.linalg.norm(gradient) or 1))
    for _ in range(steps):
        values, vectors = np.linalg.eigh(metric - rate * gradient)
        trial = (vectors * np.maximum(values, 0)) @ vectors.T
        trial_loss, trial_gradient = mcml_loss(x, y, trial)
        if trial_loss > loss or not trial.any():  # a metric of 0 has no direction to keep
            rate /= 3
            continue
        moved, curvature = trial - metric, np.vdot(trial - metric, trial_gradient - gradient)
        metric, loss, gradient = trial, trial_loss, trial_gradient
        if curvature <= 1e-12 * loss:
            break
        rate = float(np.vdot(moved, moved) / curvature)  # Barzilai and Borwein 1988
    return metric
