"""Projections through a Gaussian kernel: KPCA and AKDA/QR."""

import numpy as np
from scipy import linalg
from scipy.spatial.distance import pdist
from sklearn.decomposition import KernelPCA
from sklearn.metrics.pairwise import rbf_kernel

from myoctl.base.arrays import Floats, Ints
from myoctl.base.errors import InputError
from myoctl.methods.discriminants import between_factor
from myoctl.methods.scatter import class_means, leading_directions
from myoctl.methods.transformer import Projection, subsample

WIDTH_ROWS = 1000  # enough for a median distance
AKDA_RIDGE = 1e-3


class KernelProjection(Projection):
    """z = exp(-gamma_ * squared distances to anchors_) @ dual_ + offset_."""

    form = "kernel"
    anchors_: Floats  # (anchors, d)
    gamma_: float
    dual_: Floats  # (anchors, outputs)
    offset_: Floats  # (outputs,)

    def _kernel(self, x: Floats) -> Floats:
        values: Floats = rbf_kernel(x, self.anchors_, gamma=self.gamma_)
        return values

    def _map(self, x: Floats) -> Floats:
        return self._kernel(x) @ self.dual_ + self.offset_


class KPCA(KernelProjection):
    """Kernel PCA (Schölkopf, Smola and Müller 1998). Its anchors are the training rows.

    Parameters
    ----------
    n_components : int or None
        Outputs to keep; None for one fewer than there are classes.
    max_samples : int or None
        The most rows to learn from, drawn by class; None for all.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from myoctl.methods import KPCA
    >>> KPCA().fit_transform(*load_iris(return_X_y=True)).shape
    (150, 2)
    """

    _supervised = False

    def __init__(self, n_components: int | None = None, max_samples: int = 1500) -> None:
        self.n_components = n_components
        self.max_samples = max_samples

    def _fit(self, x: Floats, y: Ints, count: int) -> None:
        self.anchors_, self.gamma_ = x.copy(), median_gamma(x, y)
        kernel = self._kernel(self.anchors_)
        pca = KernelPCA(min(count, len(x) - 1), kernel="precomputed", eigen_solver="dense")
        values = pca.fit(kernel).eigenvalues_
        kept = max(int((values > 1e-10 * values[0]).sum()), 1)
        dual = pca.eigenvectors_[:, :kept] / np.sqrt(np.maximum(values[:kept], 1e-12))
        # Centring a new kernel row by the training means is affine, so it folds into these two.
        self.dual_ = dual - dual.mean(axis=0)
        self.offset_ = -kernel.mean(axis=0) @ self.dual_


class AKDAQR(KernelProjection):
    """Approximate kernel discriminant analysis (Xiong et al. 2004), anchored at the class means.

    With R'R the kernel of the means, Y and Z are the between-class and total factors of the kernel
    rows times R^-1, V the leading eigenvectors of (Y'Y, Z'Z + μI), and z = k(x) R^-1 V.

    Parameters
    ----------
    n_components : int or None
        Outputs to keep; None for one fewer than there are classes.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from myoctl.methods import AKDAQR
    >>> AKDAQR().fit_transform(*load_iris(return_X_y=True)).shape
    (150, 2)
    """

    def _fit(self, x: Floats, y: Ints, count: int) -> None:
        self.anchors_, self.gamma_ = class_means(x, y), median_gamma(x, y)
        if (self.gamma_ * pdist(self.anchors_, "sqeuclidean") < 1e-14).any():
            raise InputError(
                "Two classes have the same mean features, and akda-qr tells classes apart by "
                "their means. Check the labels, or choose another projection."
            )
        among = self._kernel(self.anchors_)
        between = between_factor(among[y], y) * np.sqrt(len(x))
        rows = self._kernel(x)
        rows -= rows.mean(axis=0)
        # In terms of R^-1 V, the ridge μI becomes μR'R, and no factor needs inverting.
        total = rows.T @ rows + AKDA_RIDGE * among
        total += 1e-13 * linalg.norm(total) * np.eye(len(total))  # many means in few dimensions
        count = min(count, max(len(among) - 1, 1))
        self.dual_ = leading_directions(between @ between.T, total, count)
        self.offset_ = np.zeros(count)


def median_gamma(x: Floats, y: Ints) -> float:
    """1 / (2 s²), where s is the median distance between rows that differ."""
    squares = pdist(x[subsample(y, WIDTH_ROWS)], "sqeuclidean")
    return 0.5 / float(np.median(squares[squares > 0])) if squares.any() else 1.0
