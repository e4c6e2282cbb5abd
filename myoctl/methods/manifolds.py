"""Embeddings of the graph of nearest neighbours: Laplacian Eigenmaps, Isomap and LLE."""

import logging
import warnings
from typing import Any

import numpy as np
from scipy import linalg, sparse, special
from sklearn import manifold
from sklearn.neighbors import NearestNeighbors

from myoctl.base.arrays import Floats, Ints
from myoctl.base.errors import InputError
from myoctl.methods.transformer import Projection, signed, whitening

log = logging.getLogger(__name__)
LEAST_GAP = 0.01  # of an eigenvalue from 1, since the Nyström extension divides by it


class GraphProjection(Projection):
    """Joins each row to its `n_neighbors` nearest, or to a third of all rows if that is fewer."""

    _supervised = False

    def __init__(
        self, n_components: int | None = None, max_samples: int = 1500, n_neighbors: int = 20
    ) -> None:
        self.n_components = n_components
        self.max_samples = max_samples
        self.n_neighbors = n_neighbors

    def _fit(self, x: Floats, y: Ints, count: int) -> None:
        self.n_neighbors_ = min(self.n_neighbors, max(len(x) // 3, 1))
        self._embed(x, min(count, len(x) - 1))

    def _embed(self, x: Floats, count: int) -> None:
        raise NotImplementedError


class LaplacianEigenmaps(GraphProjection):
    """Laplacian Eigenmaps (Belkin and Niyogi 2003), with a Nyström extension to new rows.

    z = Σ w f / ((1 - λ) Σ w) over the nearest `anchors_`, where w = exp(-gamma_ * squared
    distance). `embedding_` holds f / (1 - λ).

    Parameters
    ----------
    n_components : int or None
        Outputs to keep; None for one fewer than there are classes.
    max_samples : int or None
        The most rows to learn from, drawn by class; None for all.
    n_neighbors : int
        Rows that each row is joined to, up to a third of all.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from myoctl.methods import LaplacianEigenmaps
    >>> LaplacianEigenmaps().fit_transform(*load_iris(return_X_y=True)).shape
    (150, 2)
    """

    form = "neighbours"

    def _embed(self, x: Floats, count: int) -> None:
        self.anchors_ = x.copy()
        self.search_ = NearestNeighbors(n_neighbors=self.n_neighbors_, algorithm="brute")
        distances, nearest = self.search_.fit(self.anchors_).kneighbors()
        # Where every neighbour is a duplicate, the distances are rounding error.
        self.gamma_ = 1 / (max(float(np.mean(distances**2)), 1e-6 * x.var(axis=0).sum()) or 1)
        weights = affinities(distances, nearest, self.gamma_)
        self.n_parts_ = sparse.csgraph.connected_components(sparse.csr_array(weights))[0]
        if self.n_parts_ > 1:
            log.info(
                "The graph of neighbours has %d separate parts: the first %d dimension(s) of "
                "Laplacian Eigenmaps only tell them apart.",
                *(self.n_parts_, self.n_parts_ - 1),
            )
        values, vectors = laplacian_eigenmap(weights, count)
        usable = np.abs(1 - values) > LEAST_GAP
        if not usable.any():
            raise InputError(
                f"Laplacian Eigenmaps finds no structure in these {len(x)} rows that extends to "
                "new ones. Record more, or choose another projection."
            )
        self.eigenvalues_ = values[usable]
        self.embedding_ = vectors[:, usable] / (1 - self.eigenvalues_)

    def _map(self, x: Floats) -> Floats:
        distances, nearest = self.search_.kneighbors(x)
        weights = special.softmax(-self.gamma_ * distances**2, axis=1)
        mapped: Floats = np.einsum("nk,nkd->nd", weights, self.embedding_[nearest])
        return mapped


class _LibraryEmbedding(GraphProjection):
    """One of scikit-learn's, which has no form in a model file."""

    def _embed(self, x: Floats, count: int) -> None:
        count = min(count, whitening(x).shape[1], max(len(np.unique(x, axis=0)) // 3, 1))
        with warnings.catch_warnings():
            # Distinct gestures do split the graph. Isomap then joins the parts, as it should.
            warnings.filterwarnings("ignore", "The number of connected components")
            warnings.simplefilter("ignore", sparse.SparseEfficiencyWarning)
            self.embedder_ = self._embedder(
                n_neighbors=self.n_neighbors_, n_components=count, eigen_solver="dense"
            ).fit(x)

    def _map(self, x: Floats) -> Floats:
        mapped: Floats = self.embedder_.transform(x)
        return mapped

    def _embedder(self, **settings: Any) -> Any:
        raise NotImplementedError


class Isomap(_LibraryEmbedding):
    """Isomap (Tenenbaum, de Silva and Langford 2000).

    Parameters
    ----------
    n_components : int or None
        Outputs to keep; None for one fewer than there are classes.
    max_samples : int or None
        The most rows to learn from, drawn by class; None for all.
    n_neighbors : int
        Rows that each row is joined to, up to a third of all.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from myoctl.methods import Isomap
    >>> Isomap().fit_transform(*load_iris(return_X_y=True)).shape
    (150, 2)
    """

    def _embedder(self, **settings: Any) -> Any:
        return manifold.Isomap(**settings)


class LLE(_LibraryEmbedding):
    """Locally linear embedding (Roweis and Saul 2000).

    Parameters
    ----------
    n_components : int or None
        Outputs to keep; None for one fewer than there are classes.
    max_samples : int or None
        The most rows to learn from, drawn by class; None for all.
    n_neighbors : int
        Rows that each row is joined to, up to a third of all.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from myoctl.methods import LLE
    >>> LLE().fit_transform(*load_iris(return_X_y=True)).shape
    (150, 2)
    """

    def _embedder(self, **settings: Any) -> Any:
        return manifold.LocallyLinearEmbedding(**settings)


def affinities(distances: Floats, nearest: Ints, gamma: float) -> Floats:
    """(n, k) neighbours -> W, (n, n): exp(-gamma d²) where either row is among the other's."""
    weights = np.zeros((len(nearest), len(nearest)))
    heat = np.exp(-np.minimum(gamma * distances**2, 30))  # an outlier keeps a degree above 0
    np.put_along_axis(weights, nearest, heat, axis=1)
    return np.maximum(weights, weights.T)


def laplacian_eigenmap(weights: Floats, count: int) -> tuple[Floats, Floats]:
    """The least λ of (D - W) f = λ D f, and their f with f'Df = 1, but for the constant one."""
    roots = np.sqrt(weights.sum(axis=1))
    laplacian = np.eye(len(roots)) - weights / np.outer(roots, roots)
    # In a graph of several parts the constant need not come first, so lift it above every λ ≤ 2.
    laplacian += 3 * np.outer(roots, roots) / (roots @ roots)
    values, vectors = linalg.eigh(laplacian, subset_by_index=(0, count - 1))
    return values, signed(vectors / roots[:, None])
