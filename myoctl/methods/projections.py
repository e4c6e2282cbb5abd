"""Every projection by name, and the two that the default recipes use: FDA and NWFE."""

import numpy as np
from scipy.spatial.distance import cdist

from myoctl.base.arrays import Floats, Ints
from myoctl.methods.components import ICA, PCA, Identity
from myoctl.methods.discriminants import LDAQR, OLDA, ULDA, OFNDAVariant
from myoctl.methods.gaussian import AKDAQR, KPCA
from myoctl.methods.manifolds import LLE, Isomap, LaplacianEigenmaps
from myoctl.methods.neighbourhoods import MCML, NCA, NDA
from myoctl.methods.scatter import class_means, leading_directions, regularised, within_covariance
from myoctl.methods.transformer import LinearProjection, Projection


class FDA(LinearProjection):
    """Fisher's discriminant analysis (Fisher 1936): the leading eigenvectors of (Sb, Sw).

    All classes count alike, and outputs beyond one fewer than the classes do not separate them.

    Parameters
    ----------
    n_components : int or None
        Outputs to keep; None for one fewer than there are classes.
    covariance : array or None
        (features, features), to stand in for the within-class one.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from myoctl.methods import FDA
    >>> FDA().fit_transform(*load_iris(return_X_y=True)).shape
    (150, 2)
    """

    def __init__(self, n_components: int | None = None, covariance: Floats | None = None) -> None:
        self.n_components = n_components
        self.covariance = covariance

    def _directions(self, x: Floats, y: Ints, count: int) -> Floats:
        means = class_means(x, y)
        centred = means - means.mean(axis=0)
        within = within_covariance(x, y) if self.covariance is None else self.covariance
        return leading_directions(centred.T @ centred / len(means), within, count)


class NWFE(LinearProjection):
    """Nonparametric weighted feature extraction (Kuo and Landgrebe 2004).

    Its scatter is about local means, so it can give more useful outputs than there are classes.

    Parameters
    ----------
    n_components : int or None
        Outputs to keep; None for one fewer than there are classes.
    max_samples : int or None
        The most rows to learn from, drawn by class; None for all.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from myoctl.methods import NWFE
    >>> NWFE().fit_transform(*load_iris(return_X_y=True)).shape
    (150, 2)
    """

    def __init__(self, n_components: int | None = None, max_samples: int = 5000) -> None:
        self.n_components = n_components
        self.max_samples = max_samples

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


PROJECTIONS: dict[str, type[Projection]] = {
    "none": Identity,
    "pca": PCA,
    "fda": FDA,
    "kpca": KPCA,
    "nda": NDA,
    "ica": ICA,
    "nwfe": NWFE,
    "nca": NCA,
    "mcml": MCML,
    "ulda": ULDA,
    "olda": OLDA,
    "ofnda-variant": OFNDAVariant,
    "lda-qr": LDAQR,
    "akda-qr": AKDAQR,
    "laplacian": LaplacianEigenmaps,
    "isomap": Isomap,
    "lle": LLE,
}
