"""Patterns that are no command: turned copies of the gestures, and movement that was taught.

The copies are each gesture's mean with its channels shifted round and mirrored in every way.
Muscles could make them, with separate electrodes as with a ring. There are too many to keep, so the
window is turned back instead.
"""

import math
from collections.abc import Iterator

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.base.recent import Recent
from myoctl.model.placements import FRACTIONS, blended
from myoctl.model.projector import Affine
from myoctl.model.space import Space

ORDERS_AT_ONCE = 8


class Rivals:
    def __init__(self, space: Space, gestures: Floats, taught: Floats) -> None:
        """Both are day 1's rows of features."""
        self._space, self._gestures, self._taught = space, gestures, taught
        self._orders = np.unique(space.extractor.orders, axis=0)[1:]  # the first changes nothing
        self._back, self._copies = (
            np.argsort(self._orders, axis=1),
            len(self._orders) * len(gestures),
        )
        self._norms = {part: self._squares(space.whiten, part) for part in space.parts}
        self._seen_norms: Recent[Floats] = Recent(len(space.parts))

    def nearest(
        self, point: Floats, part: int, blind: Floats | None, loss: bytes = b""
    ) -> tuple[float, float]:
        """The squared distances from the nearest copy and from the nearest taught pattern.

        The point is already `without` what is `blind`, and `loss` names that.
        """
        space, norms = self._space, self._norms[part]
        if blind is not None:
            norms = self._seen_norms.get((loss, part), lambda: self._norms_without(blind, part))
        pull = -2 * space.pull(point)
        if part:  # blending the other way is the transpose
            pull = blended(pull[None], space.extractor, -part / FRACTIONS)[0]
        own = float(point.dot(point)) - 2 * float(point.dot(space.whiten.offset))
        copies = pull.take(self._back).dot(self._gestures.T).ravel()
        copies += norms[: self._copies]
        taught = self._taught.dot(pull) + norms[self._copies :] if len(self._taught) else copies[:0]
        return _least(copies) + own, _least(taught) + own

    def _norms_without(self, blind: Floats, part: int) -> Floats:
        weights, offset = self._space.whiten
        return self._norms[part] - self._squares(Affine(weights @ blind.T, blind @ offset), part)

    def _squares(self, affine: Affine, part: int) -> Floats:
        extractor = self._space.extractor
        points = (affine(blended(rows, extractor, part / FRACTIONS)) for rows in self._rows())
        return np.concatenate([np.vecdot(each, each) for each in points])

    def _rows(self) -> Iterator[Floats]:
        """The copies, by order and then by gesture; and what was taught."""
        for first in range(0, len(self._orders), ORDERS_AT_ONCE):
            turned = self._gestures[:, self._orders[first : first + ORDERS_AT_ONCE]]
            yield turned.swapaxes(0, 1).reshape(-1, turned.shape[2])
        yield self._taught


def _least(values: Floats) -> float:
    return float(values.item(values.argmin())) if len(values) else math.inf
