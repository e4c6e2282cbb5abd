"""Patterns that are no command: turned copies of the gestures, and movement that was taught.

The copies are each gesture's mean with its channels shifted round and mirrored in every way.
Muscles could make them, with separate electrodes as with a ring. There are too many to keep, so the
window is turned back instead.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.base.recent import Recent
from myoctl.model.placements import FRACTIONS, blended
from myoctl.model.projector import Affine
from myoctl.model.ring import Ring, Turned
from myoctl.model.space import Space

ORDERS_AT_ONCE = 8


class Norms(NamedTuple):
    """The patterns' own squares, as points."""

    copies: Floats  # (orders, gestures)
    taught: Floats


class Rivals:
    """The least |point - pattern|², found as |point|² - 2 gradient . pattern + |pattern|²."""

    def __init__(self, space: Space, gestures: Floats, taught: Floats) -> None:
        """Both are day 1's rows of features."""
        self._space, self._gestures, self._taught = space, gestures, taught
        orders = space.extractor.orders
        self._orders = np.argsort(orders, axis=1)  # each makes the copy that its order undoes
        self._turned = Turned(Ring(orders), -2 * gestures.T)
        self._norms = {part: self._squares(space.whiten, part) for part in space.parts}
        for norms in self._norms.values():  # an order that changes nothing makes no copy
            norms.copies[(orders == orders[0]).all(axis=1)] = math.inf
        self._seen_norms: Recent[Norms] = Recent(len(space.parts))

    def nearest(
        self, point: Floats, gradient: Floats, part: int, blind: Floats | None, loss: bytes = b""
    ) -> tuple[float, float]:
        """The squared distances from the nearest copy and from the nearest taught pattern.

        The point, and so its gradient, is already `without` what is `blind`, and `loss` names that.
        """
        space, norms = self._space, self._norms[part]
        if blind is not None:
            norms = self._seen_norms.get((loss, part), lambda: self._norms_without(blind, part))
        own = float(point.dot(point)) - 2 * float(point.dot(space.whiten.offset))
        gradient = blended(
            gradient, space.extractor, -part / FRACTIONS
        )  # the other way is the transpose
        taught = math.inf
        if len(self._taught):
            taught = float((norms.taught - 2 * self._taught.dot(gradient)).min())
        return self._turned.least(gradient, norms.copies)[1] + own, taught + own

    def _norms_without(self, blind: Floats, part: int) -> Norms:
        (weights, offset), whole = self._space.whiten, self._norms[part]
        unseen = self._squares(Affine(weights @ blind.T, blind @ offset), part)
        return Norms(whole.copies - unseen.copies, whole.taught - unseen.taught)

    def _squares(self, affine: Affine, part: int) -> Norms:
        def of(rows: Floats) -> Floats:
            points = affine(blended(rows, self._space.extractor, part / FRACTIONS))
            squares: Floats = np.vecdot(points, points)
            return squares

        copies = np.concatenate([of(rows) for rows in self._copies()])
        return Norms(copies.reshape(len(self._orders), -1), of(self._taught))

    def _copies(self) -> Iterator[Floats]:
        """By order, and then by gesture."""
        for first in range(0, len(self._orders), ORDERS_AT_ONCE):
            turned = self._gestures[:, self._orders[first : first + ORDERS_AT_ONCE]]
            yield turned.swapaxes(0, 1).reshape(-1, turned.shape[2])
