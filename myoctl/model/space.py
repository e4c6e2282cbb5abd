"""The features whitened, with a band's turn undone: there, squared distances are Mahalanobis."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from myoctl.base.arrays import Bools, Floats, Ints
from myoctl.base.recent import Recent
from myoctl.dsp.columns import touching
from myoctl.dsp.compiled import bind, kernels
from myoctl.dsp.features import Extractor
from myoctl.model.file import FrozenModel
from myoctl.model.placements import FRACTIONS, Placement, blended, nearest_step
from myoctl.model.projector import Affine
from myoctl.model.ring import Ring, TurnedDistances

REMEMBERED = 2  # a fault lasts, so what is solved for it is kept


class Basis(NamedTuple):
    rows: Floats  # orthonormal
    recipe: Floats  # row i is the sum over j of this [i, j] times the j-th vector given


class _Way:
    """The last row that was whitened in one order."""

    def __init__(self, order: Ints, whiten: Affine) -> None:
        self.of, self.point, self.gradient = b"", np.empty(len(order)), np.empty(len(order))
        self.fill = bind(
            kernels.whiten,
            order=order.astype(np.float64),
            lower=whiten.weights.T,
            offset=whiten.offset,
            point=self.point,
            gradient=self.gradient,
        )


class Space:
    """point = (features[order] - origin) @ whitener, with one entry for each feature.

    It needs only the class Gaussians, so it serves any projection and classifier.

    A turn is undone to the nearest whole step. What is left, its `part`, picks among patterns that
    were blended beforehand.
    """

    def __init__(self, model: FrozenModel, extractor: Extractor, aligns: bool) -> None:
        self.extractor, self._channels = extractor, extractor.channels
        self._means = model.class_means
        self.origin = model.class_means.mean(axis=0)
        self.whiten, self.whitener = model.whitening, model.whitening.weights
        self._orders = extractor.orders
        self.ring = Ring(self._orders, self.whiten, self.origin) if aligns else None
        self.parts = range(-(FRACTIONS // 2), FRACTIONS // 2 + 1) if aligns else range(1)
        each_channel = np.eye(self._channels) > 0
        self.of_channel = np.array([touching(extractor.columns, each) for each in each_channel])
        self._blind: Recent[Basis] = Recent(REMEMBERED)
        self._gradients: Recent[Floats] = Recent(2)
        self.centres = self.patterns(model.class_means)
        self._all_centres = np.vstack(list(self.centres.values()))
        self._turned = TurnedDistances(self.ring, self._all_centres) if self.ring else None
        self._ways = [_Way(order, self.whiten) for order in self._orders]

    def patterns(self, rows: Floats) -> dict[int, Floats]:
        """Day 1's rows of features as points, for each part."""
        return {
            part: self.whiten(blended(rows, self.extractor, part / FRACTIONS))
            for part in self.parts
        }

    def place(
        self, features: Floats, placement: Placement, bad: Bools | None
    ) -> tuple[Floats, Floats, int]:
        """A window's point and its `gradient`, valid until the next window's; and its part.

        The features of bad channels are put at the origin.
        """
        step, part = nearest_step(placement, self._channels)
        way = self._ways[step + self._channels * placement.mirrored]
        if bad is not None:
            ordered = features[self.order(placement)]
            features, way = np.where(self.lost(bad, placement), self.origin, ordered), self._ways[0]
        if (key := features.tobytes()) != way.of:  # the guards and the signs both ask
            way.of = key
            way.fill(features)
        return way.point, way.gradient, part

    def gradient(self, point: Floats) -> Floats:
        """Of half the point's square, with respect to the features: whitener @ point."""
        return self._gradients.get(point.tobytes(), lambda: self.whitener.dot(point))

    def best_fit(self, features: Floats, bad: Bools | None) -> Placement:
        """The placement under which this one window lies nearest to a class."""
        centres = self._all_centres
        if self._turned and bad is None:
            nearest = self._turned.nearest(features)
        else:
            lost = np.take(self.of_channel[[] if bad is None else bad].any(axis=0), self._orders)
            points = self.whiten(np.where(lost, self.origin, features[self._orders]))
            squares = np.vecdot(points, points)[:, None] + np.vecdot(centres, centres)
            nearest = int((squares - 2 * points @ centres.T).argmin())
        way, centre = divmod(nearest, len(centres))
        mirrored, step = divmod(way, self._channels)
        turn = self.parts[centre // len(self.centres[0])] / FRACTIONS
        return Placement((step + (-turn if mirrored else turn)) % self._channels, bool(mirrored))

    def nearest_here_and_elsewhere(
        self, features: Floats, placement: Placement
    ) -> tuple[float, float]:
        """The squared distance from the nearest class: under this placement, and under others."""
        point, _, part = self.place(features, placement, None)
        others = self._orders[(self._orders != self.order(placement)).any(axis=1)]
        apart = self.whiten(features[others])[:, None] - self.centres[0]
        here = point - self.centres[part]
        return float(np.vecdot(here, here).min()), float(
            np.vecdot(apart, apart).min(initial=np.inf)
        )

    def beside_turned_copies(self, label: int) -> Callable[[Floats], float]:
        """From a point to its squared distance from this class under any turn, over that from the
        nearest of the others."""
        copies = self.whiten(self._means[label][np.argsort(self._orders)])
        patterns = np.vstack([copies, np.delete(self.centres[0], label, axis=0)])
        weights, norms, count = -2 * patterns, np.vecdot(patterns, patterns), len(copies)

        def ratio(point: Floats) -> float:
            own, squares = float(point.dot(point)), (weights.dot(point) + norms).tolist()
            return float((own + min(squares[:count])) / (own + min(squares[count:]) + 1e-9))

        return ratio

    def lost(self, bad: Bools, placement: Placement) -> Bools:
        """Which of day 1's features these channels of today give."""
        return np.asarray(self.of_channel[bad].any(axis=0))[self.order(placement)]

    def blind(self, lost: Bools) -> Basis:
        """The directions along which these features move a point. To leave those out of a
        distance is to marginalise the features."""
        return self._blind.get(lost.tobytes(), lambda: span(self.whitener[lost]))

    def way(self, placement: Placement) -> int:
        """The index of its nearest whole turn among the extractor's `orders`."""
        return round(placement.turn) % self._channels + self._channels * placement.mirrored

    def order(self, placement: Placement) -> Ints:
        order: Ints = self._orders[self.way(placement)]
        return order


def span(vectors: Floats) -> Basis:
    """Of independent rows. Cholesky's way is several times faster than a QR."""
    products = vectors @ vectors.T
    sizes = np.sqrt(products.diagonal())
    recipe = np.linalg.inv(np.linalg.cholesky(products / np.outer(sizes, sizes))) / sizes
    return Basis(recipe @ vectors, recipe)


def without(vectors: Floats, blind: Floats | None) -> Floats:
    """Vectors, less their part along the orthonormal rows of `blind`."""
    return vectors if blind is None else vectors - vectors @ blind.T @ blind
