"""Linear discriminants for singular scatter. Each has at most one output fewer than classes."""

import numpy as np
from scipy import linalg, special
from scipy.spatial.distance import cdist

from myoctl.base.arrays import Floats, Ints
from myoctl.methods.scatter import class_means, leading_directions, regularised
from myoctl.methods.transformer import LinearProjection, signed, whitening

NEGLIGIBLE = 1e-8  # of the largest singular value of the class means


class ULDA(LinearProjection):
    """Uncorrelated LDA (Ye 2005): G' St G = I, and G' Sb G is diagonal.

    Parameters
    ----------
    n_components : int or None
        Outputs to keep; None for one fewer than there are classes.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from myoctl.methods import ULDA
    >>> ULDA().fit_transform(*load_iris(return_X_y=True)).shape
    (150, 2)
    """

    def _directions(self, x: Floats, y: Ints, count: int) -> Floats:
        white = whitening(x)
        return signed(white @ _span(white.T @ between_factor(x, y))[:, :count])


class OLDA(ULDA):
    """Orthogonal LDA (Ye 2005): the span of ULDA, with G'G = I.

    Parameters
    ----------
    n_components : int or None
        Outputs to keep; None for one fewer than there are classes.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from myoctl.methods import OLDA
    >>> OLDA().fit_transform(*load_iris(return_X_y=True)).shape
    (150, 2)
    """

    def _directions(self, x: Floats, y: Ints, count: int) -> Floats:
        return _orthonormal(super()._directions(x, y, count))


class OFNDAVariant(LinearProjection):
    """A fuzzy discriminant with orthogonal columns, after Khushaba's FNPA-QR.

    It stands in for OFNDA (Khushaba, Al-Ani and Al-Jumaily 2010), and is not that method.

    Parameters
    ----------
    n_components : int or None
        Outputs to keep; None for one fewer than there are classes.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from myoctl.methods import OFNDAVariant
    >>> OFNDAVariant().fit_transform(*load_iris(return_X_y=True)).shape
    (150, 2)
    """

    def _directions(self, x: Floats, y: Ints, count: int) -> Floats:
        return fuzzy_directions(x, y, memberships(x, y))[:, :count]


class LDAQR(LinearProjection):
    """LDA/QR (Ye and Li 2005): Fisher's criterion within the span of the centred class means.

    Parameters
    ----------
    n_components : int or None
        Outputs to keep; None for one fewer than there are classes.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from myoctl.methods import LDAQR
    >>> LDAQR().fit_transform(*load_iris(return_X_y=True)).shape
    (150, 2)
    """

    def _directions(self, x: Floats, y: Ints, count: int) -> Floats:
        factor = between_factor(x, y)
        basis = _span(factor)  # the paper's pivoted QR gives another basis of the same span
        means, residuals = factor.T @ basis, (x - class_means(x, y)[y]) @ basis
        within = regularised(residuals.T @ residuals / len(x))
        return signed(basis @ leading_directions(means.T @ means, within, count))


def between_factor(x: Floats, y: Ints) -> Floats:
    """Hb, (d, c), with the columns sqrt(P_i) (m_i - m), so that Sb = Hb Hb'."""
    factor: Floats = class_means(x - x.mean(axis=0), y).T * np.sqrt(np.bincount(y) / len(y))
    return factor


def memberships(x: Floats, y: Ints) -> Floats:
    """(n, c), rows summing to 1: u is proportional to exp(-0.1251 * 2 / 0.75 * distance).

    The distance from a class's mean is standardised, and divided by that of the farthest row.
    """
    scaled = x / np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), 1)
    distances = cdist(scaled, class_means(scaled, y))
    distances /= np.maximum(distances.max(axis=0), 1e-12)
    shares: Floats = special.softmax(-0.1251 * 2 / 0.75 * distances, axis=1)
    return shares


def fuzzy_directions(x: Floats, y: Ints, shares: Floats) -> Floats:
    """The leading c-1 eigenvectors of (A, X'X) for centred X, made orthonormal in their order.

    A = Σ_i (0.99 / s_i + 0.01 / s_i²) v_i v_i', where s_i = Σ u² and v_i = Σ u x over class i.
    """
    own = shares * np.eye(shares.shape[1])[y]
    sizes = (own**2).sum(axis=0)
    factor = (x - x.mean(axis=0)).T @ own * np.sqrt(0.99 / sizes + 0.01 / sizes**2)
    white = whitening(x)
    return _orthonormal(white @ _span(white.T @ factor))


def _span(factor: Floats) -> Floats:
    """(d, c) -> its leading left singular vectors: at least one, and at most c-1."""
    vectors, values, _ = linalg.svd(factor, full_matrices=False)
    count = min(int((values > NEGLIGIBLE * values[0]).sum()), factor.shape[1] - 1)
    leading: Floats = vectors[:, : max(count, 1)]
    return leading


def _orthonormal(columns: Floats) -> Floats:
    return signed(linalg.qr(columns, mode="economic")[0])
