"""Sums over a row of features under every turn of a ring at once, for the cost of a few rows.

Going round the ring is a circular correlation of the features with the weights. So both are taken
into waves round the ring, where a turn only shifts each frequency's phase.
"""

import numpy as np

from myoctl.base.arrays import Floats, Ints
from myoctl.dsp.compiled import bind, kernels
from myoctl.model.projector import Affine


class Ring:
    """The waves of the last row that was loaded."""

    def __init__(
        self, orders: Ints, affine: Affine | None = None, usual: Floats | None = None
    ) -> None:
        """`orders` are those of `Extractor.orders`. With an `affine`, every sum also holds the
        square of the turned row times its weights, which makes distances possible.

        Given a `usual` row, rows are taken from an `origin` near it that no turn moves. A feature
        that hardly varies lies millions of SDs from zero, and its square would swamp the others.
        """
        self.affine, channels = affine, len(orders) // 2
        self.origin = None if usual is None else usual[orders].min(axis=0)
        steps, frequencies = np.arange(channels), np.arange(channels // 2 + 1)
        # One feature stands for all that a turn makes of it: its round.
        firsts = np.unique(orders[:channels].min(axis=0))
        self._rounds = orders[:channels, firsts]
        mirrored = orders[channels + -steps % channels][:, firsts]
        angles = 2 * np.pi / channels * np.outer(frequencies, steps)
        self.table = np.stack([np.cos(angles), np.sin(angles)], axis=1).reshape(-1, channels)
        self._shares = np.where(2 * frequencies % channels, 2, 1).repeat(2)[:, None] / channels
        self.waves = np.zeros((4 * len(frequencies), 2 * len(firsts)))
        self.squares, self._of = np.zeros(len(orders)), b""
        rounds = np.array(np.hstack([self._rounds, mirrored]), dtype=np.float64, order="C")
        self._analyse = bind(kernels.waves, rounds=rounds, table=self.table, out=self.waves)
        self._square = affine and bind(
            kernels.turned_squares,
            waves=self.waves,
            blocks=self._blocks(affine.weights),
            table=self.table,
            out=self.squares,
        )

    def load(self, row: Floats) -> None:
        """Loading the same row again costs nothing."""
        if (key := row.tobytes()) != self._of:
            self._of = key
            self._analyse(row if self.origin is None else row - self.origin)
            if self._square:
                self._square()

    def in_waves(self, weights: Floats) -> Floats:
        """(features, k) -> (frequencies, the rounds' cosines and then their sines, k)."""
        waves = np.empty((len(self.table), self._rounds.shape[1], weights.shape[1]))
        for index, features in enumerate(self._rounds.T):
            times = np.count_nonzero(features == features[0])  # opposite channels pair twice
            waves[:, index] = self._shares * self.table @ weights[features] / times
        return waves.reshape(len(self.table) // 2, self.waves.shape[1], weights.shape[1])

    def _blocks(self, weights: Floats) -> Floats:
        """Of the symmetric form, by pairs of frequencies. Those that are left out count twice."""
        waves = self.in_waves(weights)
        pairs = zip(*np.tril_indices(len(waves)), strict=True)
        return np.vstack([(1 if f == g else 2) * (waves[f] @ waves[g].T) for f, g in pairs])


class Turned:
    """`(row - origin)[orders] @ weights`, plus the ring's squares and constants: `sums`."""

    def __init__(self, ring: Ring, weights: Floats) -> None:
        self._ring, self.sums = ring, np.zeros((len(ring.squares), weights.shape[1]))
        in_waves = np.vstack(list(ring.in_waves(weights)))
        self._sum = bind(
            kernels.turned_products,
            waves=ring.waves,
            weights=in_waves,
            table=ring.table,
            squares=ring.squares,
            out=self.sums,
        )

    def least(self, row: Floats, constants: Floats) -> tuple[float, float]:
        """Fill `sums`, and give the flat index of the least, and the least."""
        self._ring.load(row)
        return self._sum(constants)


class TurnedDistances(Turned):
    """The squared distances of `affine(row[orders])` from centres, plus a number."""

    def __init__(self, ring: Ring, centres: Floats, plus: float = 0.0) -> None:
        assert ring.affine
        apart = (ring.affine.offset if ring.origin is None else ring.affine(ring.origin)) - centres
        super().__init__(ring, 2 * ring.affine.weights @ apart.T)
        self._constants = np.broadcast_to(np.vecdot(apart, apart) + plus, self.sums.shape)

    def nearest(self, row: Floats) -> int:
        return int(self.least(row, self._constants)[0])
