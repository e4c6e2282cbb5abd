"""Doing without the features of lost channels.

They are replaced by their expected value given the others, and the class means get the same
treatment. With a projection that keeps every dimension, the distances are then exactly those of
the Gaussians without the lost features. It all happens between two windows, so nothing of full
width is solved or stored for each placement: the moved means stay as corrections to the usual ones.
"""

import numpy as np

from myoctl.base.arrays import Bools, Floats
from myoctl.model.file import FrozenModel


class Geometry:
    """What every loss needs."""

    def __init__(self, model: FrozenModel, means: Floats) -> None:
        self.centre, self.whitener = means.mean(axis=0), model.whitening.weights
        self.slopes = model.projection.weights
        centres = model.projection(means)
        self.norms = np.vecdot(centres, centres)
        self.mean_surprises = self.surprises(means - self.centre)
        self.centre_slopes = centres @ self.slopes.T

    def surprises(self, deviations: Floats) -> Floats:
        """Rows times the inverse of the covariance."""
        return deviations @ self.whitener @ self.whitener.T


class Marginal:
    """x[lost] = E(x[lost] | x[kept]) under the shared Gaussian, for each order of the features."""

    def __init__(self, geometry: Geometry, lost: Bools) -> None:
        """`lost` marks the lost features in each order: (orders, features)."""
        self._geometry, self._lost = geometry, lost
        orders, count = len(lost), int(lost[0].sum())
        self._covariances = np.empty((orders, count, count))  # of the lost, given the others
        self._moves = np.empty((orders, len(geometry.norms), count))  # taken off each class mean
        self.norms = np.empty((orders, len(geometry.norms)))  # of the moved means, projected
        for order, mask in enumerate(lost):
            self._covariances[order] = _inverse_of_products(geometry.whitener[mask])
            self._moves[order] = moves = geometry.mean_surprises[:, mask] @ self._covariances[order]
            shifts = moves @ geometry.slopes[mask]
            along = np.vecdot(moves, geometry.centre_slopes[:, mask])
            self.norms[order] = geometry.norms - 2 * along + np.vecdot(shifts, shifts)

    def fill(self, rows: Floats) -> Floats:
        deviations = np.where(self._lost, 0, rows - self._geometry.centre)
        surprises = self._of_lost(self._geometry.surprises(deviations))
        deviations[self._lost] = -(self._covariances @ surprises).ravel()
        filled: Floats = deviations + self._geometry.centre
        return filled

    def correction(self, projected: Floats) -> Floats:
        """What moving each class mean adds to -2 row . mean. (orders, k) -> (orders, means)."""
        added: Floats = 2 * (self._moves @ self._of_lost(projected @ self._geometry.slopes.T))
        return added[:, :, 0]

    def _of_lost(self, rows: Floats) -> Floats:
        return rows[self._lost].reshape(len(rows), -1, 1)


def _inverse_of_products(rows: Floats) -> Floats:
    products = rows @ rows.T
    sizes = np.sqrt(np.outer(products.diagonal(), products.diagonal()))  # they differ by orders
    inverse: Floats = np.linalg.inv(products / sizes) / sizes
    return inverse
