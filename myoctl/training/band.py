"""How a band sat in a labelled recording, and turning its rows back to day 1."""

import numpy as np

from myoctl.base.arrays import Floats, Ints
from myoctl.control.classes.alignment import log_prior
from myoctl.dsp.columns import turned
from myoctl.dsp.features import Extractor
from myoctl.model import placements
from myoctl.model.placements import FRACTIONS, Placement
from myoctl.model.projector import whitener
from myoctl.model.rules import current

COMMON_SHARE = 0.5  # of what all classes moved alike, which says nothing of any one of them
CHANCE_MISS = 0.1  # a mean this near to a class fits it as well as can be told
PRIOR_WEIGHT = 0.04  # of the placements' prior in nats, against logs of misses


class Band:
    """Known class means, as each placement shows them. Separate electrodes have one placement."""

    def __init__(
        self, means: Floats, covariance: Floats, typical: float, extractor: Extractor, ring: bool
    ) -> None:
        self.means, self._extractor = means, extractor
        self._ways = (
            placements.around_the_ring(means, extractor)
            if ring
            else placements.fixed(means, np.arange(extractor.width))
        )
        self._whitening = whitener(covariance) / np.sqrt(typical or 1)
        self._centres = self._ways.means @ self._whitening
        self.placements = self._ways.all

    def misses(self, seen: Floats, classes: Ints) -> Floats:
        """How far means that were seen lie from every known class, under every placement.

        (n, width) means of these classes -> (placements, n, known classes) squared distances, in
        units of a calibration window's. Exchanging labels among `classes` changes none of them.
        """
        points = seen[:, self._ways.orders].swapaxes(0, 1) @ self._whitening
        common = points.mean(axis=1) - self._centres[:, classes].mean(axis=(0, 1))
        points -= COMMON_SHARE * (1 - 1 / len(classes)) * common[:, None]
        products = points[:, None] @ self._centres.mT
        norms = np.vecdot(self._centres, self._centres)[:, None]
        squares = np.vecdot(points, points)[:, None, :, None] - 2 * products + norms
        misses: Floats = np.maximum(squares, 0).reshape(-1, *squares.shape[2:])
        return misses

    def apart(self, means: Floats) -> Floats:
        """(n, width) means in day 1's order -> (n, n) squared distances, in the same units."""
        differences = (points := means @ self._whitening)[:, None] - points
        squares: Floats = np.vecdot(differences, differences)
        return squares

    def unlikeliness(self, near: Placement) -> Floats:
        """The cost of each placement before any evidence, beside `cost` of a miss."""
        return -PRIOR_WEIGHT * log_prior(
            self.placements, near, self._extractor.channels, current().alignment
        )

    def find(self, seen: Floats, classes: Ints, near: Placement) -> Placement:
        """The placement under which these means best fit their own classes."""
        own = self.misses(seen, classes)[:, np.arange(len(classes)), classes]
        return self.placements[int((cost(own).sum(axis=1) + self.unlikeliness(near)).argmin())]

    def find_unlabelled(self, rows: Floats) -> Placement:
        """The whole step under which these windows lie nearest to any class.

        Even movement that is no gesture shows which electrodes lie over which muscles.
        """
        centres, totals = self._centres[0], []
        for order in self._ways.orders:
            points = rows[:, order] @ self._whitening
            nearest = (np.vecdot(centres, centres) - 2 * points @ centres.T).min(axis=1)
            totals.append(cost(np.maximum(np.vecdot(points, points) + nearest, 0)).sum())
        return self.placements[int(np.argmin(totals)) * len(self._centres)]

    def in_order(self, rows: Floats, placement: Placement) -> Floats:
        """Rows with the nearest whole step of a placement undone."""
        columns, channels = self._extractor.columns, self._extractor.channels
        return rows[:, turned(columns, channels, round(placement.turn), placement.mirrored)]

    def turned_back(self, rows: Floats, classes: Ints, placement: Placement) -> Floats:
        """Rows as day 1's electrodes would have given them.

        Whole steps reorder a row. What a fraction of a step does to a known class is subtracted.
        """
        part = placements.nearest_step(placement, self._extractor.channels)[1]
        offsets = placements.blended(self.means, self._extractor, part / FRACTIONS) - self.means
        rows, known = self.in_order(rows, placement), classes < len(offsets)
        rows[known] -= offsets[classes[known]]
        return rows


def cost(misses: Floats) -> Floats:
    """It grows only slowly, so that one gesture made differently cannot outvote the others."""
    costs: Floats = np.log(CHANCE_MISS + misses)
    return costs


def whole(placement: Placement, channels: int) -> Placement:
    """The nearest whole step."""
    return Placement(float(round(placement.turn) % channels), placement.mirrored)
