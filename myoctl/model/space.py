"""The features whitened, with a band's turn undone: there, squared distances are Mahalanobis."""

import numpy as np

from myoctl.base.arrays import Bools, Floats, Ints
from myoctl.dsp.columns import touching, turned
from myoctl.dsp.features import Extractor
from myoctl.model.discriminant import whitener
from myoctl.model.file import FrozenModel
from myoctl.model.placements import FRACTIONS, Placement, blended, nearest_step, ways

REMEMBERED = 6


class Space:
    """It needs only the class Gaussians, so it serves any projection and classifier.

    A turn is undone to the nearest whole step. What is left, its `part`, picks among patterns that
    were blended beforehand.
    """

    def __init__(self, model: FrozenModel, extractor: Extractor, aligns: bool) -> None:
        self.extractor, self.aligns = extractor, aligns
        columns, channels = extractor.columns, extractor.channels
        self.origin = model.class_means.mean(axis=0)
        self.whitener = whitener(model.covariance)
        self._parts = range(-(FRACTIONS // 2), FRACTIONS // 2 + 1) if aligns else range(1)
        self._orders = {way: turned(columns, channels, *way) for way in ways(extractor)}
        self.of_channel = np.array([touching(columns, each) for each in np.eye(channels) > 0])
        self._blind: dict[bytes, Floats] = {}
        self.centres = self.patterns(model.class_means)

    def patterns(self, rows: Floats) -> dict[int, Floats]:
        """Day 1's rows of features as points, for each part."""
        return {
            part: (blended(rows, self.extractor, part / FRACTIONS) - self.origin) @ self.whitener
            for part in self._parts
        }

    def place(
        self, features: Floats, placement: Placement, bad: Bools | None
    ) -> tuple[Floats, int]:
        """A window's point and part. The features of bad channels are put at the origin."""
        order, part = self._order(placement)
        row = features.take(order) - self.origin
        if bad is not None:
            row[self.lost(bad, placement)] = 0
        return row @ self.whitener, part

    def best_fit(self, features: Floats, bad: Bools | None) -> Placement:
        """The placement under which this one window lies nearest to a class."""
        orders = np.array(list(self._orders.values()))
        rows = features[orders] - self.origin
        if bad is not None:
            rows[self.of_channel[bad][:, orders].any(axis=0)] = 0
        points, centres = rows @ self.whitener, np.array(list(self.centres.values()))
        partial = np.vecdot(centres, centres)[:, None] - 2 * points @ centres.mT
        distances = partial.min(axis=2) + np.vecdot(points, points)
        index, way = divmod(int(distances.argmin()), len(orders))
        (step, mirrored), turn = list(self._orders)[way], self._parts[index] / FRACTIONS
        return Placement((step + (-turn if mirrored else turn)) % self.extractor.channels, mirrored)

    def lost(self, bad: Bools, placement: Placement) -> Bools:
        """Which of day 1's features these channels of today give."""
        return np.asarray(self.of_channel[bad].any(axis=0))[self._order(placement)[0]]

    def blind(self, bad: Bools, placement: Placement) -> Floats:
        """The `directions` of these channels of today. A fault lasts, so the last few are kept."""
        lost = self.lost(bad, placement)
        if (key := lost.tobytes()) not in self._blind:
            if len(self._blind) == REMEMBERED:
                del self._blind[next(iter(self._blind))]
            self._blind[key] = self.directions(lost)
        return self._blind[key]

    def directions(self, features: Bools) -> Floats:
        """Orthonormal rows along which these features move a point. To leave those directions out
        of a distance is to marginalise the features."""
        rows: Floats = np.linalg.qr(self.whitener[features].T)[0].T
        return rows

    def _order(self, placement: Placement) -> tuple[Ints, int]:
        step, part = nearest_step(placement, self.extractor.channels)
        return self._orders[step, placement.mirrored], part


def without(vectors: Floats, blind: Floats | None) -> Floats:
    """Vectors, less their part along the orthonormal rows of `blind`."""
    return vectors if blind is None else vectors - vectors @ blind.T @ blind
