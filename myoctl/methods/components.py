"""Linear maps that ignore the classes: none at all, PCA and ICA."""

import logging
import warnings

import numpy as np
from sklearn import decomposition
from sklearn.exceptions import ConvergenceWarning

from myoctl.base.arrays import Floats, Ints
from myoctl.methods.transformer import SEED, LinearProjection, rank, signed, whitening

log = logging.getLogger(__name__)


class Identity(LinearProjection):
    """No projection: every feature is kept, whatever `n_components` is.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from myoctl.methods import Identity
    >>> Identity().fit_transform(*load_iris(return_X_y=True)).shape
    (150, 4)
    """

    _supervised = False

    def _directions(self, x: Floats, y: Ints, count: int) -> Floats:
        return np.eye(x.shape[1])


class PCA(LinearProjection):
    """Principal components. The outputs are centred if the rows are.

    Parameters
    ----------
    n_components : int or None
        Outputs to keep; None for one fewer than there are classes.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from myoctl.methods import PCA
    >>> PCA().fit_transform(*load_iris(return_X_y=True)).shape
    (150, 2)
    """

    _supervised = False

    def _directions(self, x: Floats, y: Ints, count: int) -> Floats:
        with np.errstate(invalid="ignore"):  # the shares of no variance at all
            pca = decomposition.PCA(svd_solver="full").fit(x)
        return signed(pca.components_[: min(count, rank(pca.singular_values_, max(x.shape)))].T)


class ICA(LinearProjection):
    """Independent components within the leading principal ones, by FastICA (Hyvärinen 1999).

    Parameters
    ----------
    n_components : int or None
        Outputs to keep; None for one fewer than there are classes.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from myoctl.methods import ICA
    >>> ICA().fit_transform(*load_iris(return_X_y=True)).shape
    (150, 2)
    """

    _supervised = False

    def _directions(self, x: Floats, y: Ints, count: int) -> Floats:
        white = whitening(x)[:, :count]  # FastICA's own would divide by a singular value of 0
        if white.shape[1] == 1:
            return signed(white)
        ica = decomposition.FastICA(whiten=False, random_state=SEED)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            ica.fit((x - x.mean(axis=0)) @ white)
        if ica.n_iter_ == ica.max_iter:
            log.info("ICA did not converge: its outputs are uncorrelated, but not independent.")
        return signed(white @ ica.components_.T)
