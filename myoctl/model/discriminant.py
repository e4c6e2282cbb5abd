"""How far a row of features lies from each class, behind the frozen projection."""

from functools import cached_property

import numpy as np

from myoctl.base.arrays import Bools, Floats
from myoctl.dsp.columns import touching
from myoctl.dsp.features import Extractor
from myoctl.model.file import FrozenModel
from myoctl.model.marginal import Geometry, Marginal
from myoctl.model.placements import Placements

# Classes are read as Student's t with this many degrees of freedom. A Gaussian's posterior is far
# too sure, and surest far from every class; this one grows less sure with distance.
DEGREES = 20.0
REMEMBERED_FAULTS = 2  # a loose electrode comes and goes; each set of bad channels is solved once


def whitener(covariance: Floats) -> Floats:
    """The (d, d) map of feature rows under which this covariance is the identity."""
    scale = np.sqrt(covariance.diagonal())  # features differ by many orders of magnitude
    root = np.linalg.cholesky(covariance / np.outer(scale, scale))
    whitening: Floats = np.linalg.inv(root).T / scale[:, None]
    return whitening


class Discriminant:
    """Squared Mahalanobis distances to every class, under every placement of the electrodes."""

    def __init__(self, model: FrozenModel, extractor: Extractor, placements: Placements) -> None:
        self._model = model
        self._columns = extractor.columns
        self._orders = placements.orders
        self._classes = placements.means.shape[1]
        self._means = placements.means.reshape(-1, extractor.width)
        centres = model.run(self._means)[0]
        self.centres = centres.reshape(len(placements.means), self._classes, -1)
        self._weights, self._norms = -2 * centres.T, (centres**2).sum(axis=1)
        self._marginals: dict[bytes, Marginal] = {}

    def distances(self, features: Floats, bad: Bools | None) -> tuple[Floats, Floats]:
        """(width,) features -> (orders, k) projected rows, (placements, classes) distances."""
        rows = features.take(self._orders)
        if bad is not None:
            marginal = self._marginal(bad)
            projected = self._model.run(marginal.fill(rows))[0]
            partial = projected @ self._weights + marginal.norms + marginal.pull(projected)
        else:
            projected, scores = self._model.run(rows)
            # An LDA score is minus half the squared distance, less what all classes share.
            turns = len(self.centres) > 1
            partial = projected @ self._weights + self._norms if turns else -2 * scores
        squares = np.vecdot(projected, projected)[:, None] + partial
        return projected, squares.reshape(-1, self._classes)

    @cached_property
    def _geometry(self) -> Geometry:
        return Geometry(self._model, self._means)

    def _marginal(self, bad: Bools) -> Marginal:
        key = bad.tobytes()
        if key not in self._marginals:
            if len(self._marginals) == REMEMBERED_FAULTS:
                del self._marginals[next(iter(self._marginals))]
            lost = touching(self._columns, bad)[self._orders]
            self._marginals[key] = Marginal(self._geometry, lost)
        return self._marginals[key]
