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
    """What every loss needs. Features differ by orders of magnitude, so these are in their SDs."""

    def __init__(self, model: FrozenModel, means: Floats) -> None:
        self.centre, self.scale = means.mean(axis=0), np.sqrt(model.covariance.diagonal())
        self.precision = np.linalg.inv(model.covariance / np.outer(self.scale, self.scale))
        origin = model.run(self.centre[None])[0]
        # Row j: how far the projected row moves for one SD of feature j.
        self.slopes = model.run(self.centre + np.diag(self.scale))[0] - origin
        centres = model.run(means)[0]
        self.norms = np.vecdot(centres, centres)
        self.mean_surprises = (means - self.centre) / self.scale @ self.precision
        self.centre_slopes = centres @ self.slopes.T


class Marginal:
    def __init__(self, geometry: Geometry, lost: Bools) -> None:
        """`lost` marks the lost features in each order: (orders, features)."""
        self._geometry, self._lost = geometry, lost
        orders, count = len(lost), int(lost[0].sum())
        self._covariances = np.empty((orders, count, count))  # of the lost, given the others
        self._moves = np.empty((orders, len(geometry.norms), count))  # taken off each class mean
        self.norms = np.empty((orders, len(geometry.norms)))  # of the moved means, projected
        for order, mask in enumerate(lost):
            self._covariances[order] = np.linalg.inv(geometry.precision[mask][:, mask])
            self._moves[order] = moves = geometry.mean_surprises[:, mask] @ self._covariances[order]
            shifts = moves @ geometry.slopes[mask]
            along = np.vecdot(moves, geometry.centre_slopes[:, mask])
            self.norms[order] = geometry.norms - 2 * along + np.vecdot(shifts, shifts)

    def fill(self, rows: Floats) -> Floats:
        geometry = self._geometry
        scaled = np.where(self._lost, 0, (rows - geometry.centre) / geometry.scale)
        scaled[self._lost] = -(
            self._covariances @ self._of_lost(scaled @ geometry.precision)
        ).ravel()
        filled: Floats = scaled * geometry.scale + geometry.centre
        return filled

    def pull(self, projected: Floats) -> Floats:
        """What moving each class mean adds to -2 row . mean. (orders, k) -> (orders, means)."""
        added: Floats = 2 * (self._moves @ self._of_lost(projected @ self._geometry.slopes.T))
        return added[:, :, 0]

    def _of_lost(self, rows: Floats) -> Floats:
        return rows[self._lost].reshape(len(rows), -1, 1)
