"""How far a row of features lies from each class, behind the frozen projection."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from myoctl.base.arrays import Bools, Floats, Ints
from myoctl.base.recent import Recent
from myoctl.dsp.columns import touching
from myoctl.dsp.compiled import bind, kernels
from myoctl.dsp.features import Extractor
from myoctl.model.file import FrozenModel
from myoctl.model.marginal import Geometry, Marginal
from myoctl.model.placements import Placements
from myoctl.model.ring import Ring, TurnedDistances

# A loss is solved for each order, at a cost of the cube of the lost features. The first budget
# covers every order of any loss on a ring of 16 channels. A wide model has less to spare.
AFFORDABLE, AFFORDABLE_IF_WIDE = 1.1e8, 1.6e7
WIDE = 400  # features
REMEMBERED_FAULTS = 2  # a loose electrode comes and goes; each set of bad channels is solved once


class Discriminant:
    """Squared Mahalanobis distances to every class, under every placement.

    q = |project(row[order]) - centre|² + the degrees of freedom, as (placements, classes).
    """

    def __init__(
        self,
        model: FrozenModel,
        extractor: Extractor,
        placements: Placements,
        ring: Ring | None = None,
    ) -> None:
        """A `ring` that others use on the same rows is shared, if it has the model's projection."""
        self._model, self._project = model, model.projection
        self._orders, self._degrees = placements.orders, model.metadata.rules.degrees
        each_channel = np.eye(extractor.channels) > 0
        self._of_channel = np.array([touching(extractor.columns, each) for each in each_channel])
        self._classes = placements.means.shape[1]
        self._means = placements.means.reshape(-1, extractor.width)
        centres = self._project(self._means)
        self.centres = centres.reshape(len(placements.means), self._classes, -1)
        self._weights = -2 * centres.T
        self._fill: Callable[[Floats], object]
        if len(self._orders) > 1:
            if not ring or ring.affine is not self._project:
                ring = Ring(self._orders, self._project, model.class_means.mean(axis=0))
            turned = TurnedDistances(ring, centres, self._degrees)
            self._fill, squares = turned.nearest, turned.sums
        else:
            (weights, offset), squares = self._project, np.empty((1, len(centres)))
            self._fill = bind(
                kernels.distances,
                order=self._orders[0].astype(np.float64),
                directions=weights.T,
                offset=offset,
                centres=centres,
                work=np.empty(sum(weights.shape)),
                out=squares,
                plus=self._degrees,
            )
        self._squares = squares.reshape(-1, self._classes)
        self._marginals: Recent[Marginal] = Recent(REMEMBERED_FAULTS)
        self._budget = AFFORDABLE if extractor.width < WIDE else AFFORDABLE_IF_WIDE

    def distances(
        self, features: Floats, bad: Bools | None, belief: Floats | None = None
    ) -> Floats:
        """(width,) features -> (placements, classes) distances, valid until the next call.

        Given a `belief` over the placements, a loss that is too large to solve for every order is
        solved for the likeliest. The others are infinitely far.
        """
        if bad is not None:
            return self._without(features, np.asarray(self._of_channel[bad].any(axis=0)), belief)
        self._fill(features)
        return self._squares

    def added_by(self, offsets: Floats, features: Floats) -> Floats:
        """What moving each class by its (classes, k) offset adds to those distances."""
        weights, origin = self._project
        along = features.take(self._orders) @ (weights @ offsets.T)
        own = np.vecdot(offsets, offsets + 2 * (self.centres - origin))
        added: Floats = own - 2 * along[:, None]
        return added.reshape(-1, self._classes)

    def residual(self, features: Floats, label: int, placement: int) -> Floats:
        order, fraction = divmod(placement, len(self.centres))
        centre: Floats = self.centres[fraction, label]
        return self._project(features.take(self._orders[order])) - centre

    def _without(self, features: Floats, lost: Bools, belief: Floats | None) -> Floats:
        chosen = self._affordable(int(lost.sum()), belief)
        orders = self._orders[chosen]
        marginal = self._marginals.get(
            (lost.tobytes(), chosen.tobytes()), lambda: Marginal(self._geometry, lost[orders])
        )
        projected = self._project(marginal.fill(features.take(orders)))
        partial = projected @ self._weights + marginal.norms + marginal.correction(projected)
        squares = np.full((len(self._orders), len(self._means)), np.inf)
        squares[chosen] = np.vecdot(projected, projected)[:, None] + partial + self._degrees
        return squares.reshape(-1, self._classes)

    def _affordable(self, lost: int, belief: Floats | None) -> Ints:
        orders, most = len(self._orders), max(int(self._budget / max(lost, 1) ** 3), 1)
        if belief is None or most >= orders:
            return np.arange(orders)
        return np.sort(np.argsort(-belief.reshape(orders, -1).sum(axis=1), kind="stable")[:most])

    @cached_property
    def _geometry(self) -> Geometry:
        return Geometry(self._model, self._means)
