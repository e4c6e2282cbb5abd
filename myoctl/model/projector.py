"""Affine maps of a row of features: as it is, and under every turn of a ring at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from myoctl.base.arrays import Floats, Ints

PROBES = 16  # rows at a time, so that no second matrix of full size is made
FAR = 2.0**20  # SDs, so that rounding in the offset is lost in the slope


class Affine(NamedTuple):
    weights: Floats  # (features, k)
    offset: Floats

    def __call__(self, rows: Floats) -> Floats:
        points: Floats = rows.dot(self.weights)
        points += self.offset
        return points


def read_off(function: Callable[[Floats], Floats], scale: Floats) -> Affine:
    """The map of a function of rows that is known to be affine. `scale` is each feature's SD."""
    width = len(scale)
    offset = function(np.zeros((1, width)))[0].copy()
    weights = np.empty((width, len(offset)))
    for first in range(0, width, PROBES):
        far = FAR * scale[first : first + PROBES, None]
        weights[first : first + PROBES] = (
            function(far * np.eye(len(far), width, first)) - offset
        ) / far
    return Affine(weights, offset)


def whitener(covariance: Floats) -> Floats:
    """The (d, d) map of feature rows under which this covariance is the identity."""
    scale = np.sqrt(covariance.diagonal())  # features differ by many orders of magnitude
    root = np.linalg.cholesky(covariance / np.outer(scale, scale))
    whitening: Floats = np.linalg.inv(root).T / scale[:, None]
    return whitening


def whitens(weights: Floats, covariance: Floats) -> bool:
    """Is this, too, such a map? One vector in no special direction tells."""
    probe = np.sin(np.arange(1, weights.shape[1] + 1) ** 2)
    back = covariance @ (weights @ probe) @ weights
    return weights.shape == covariance.shape and bool(np.abs(back - probe).max() < 1e-9)


class RingProjector:
    """`affine(features[orders])`, for the cost of a few rows and not of one for each order.

    Going round the ring is a circular correlation of the features with the weights. So both are
    taken into waves round the ring, where each frequency meets only its own.
    """

    def __init__(self, affine: Affine, orders: Ints) -> None:
        """`orders` are those of `Extractor.orders`: every turn, and then every mirrored one."""
        self.affine = affine
        channels, k = len(orders) // 2, len(affine.offset)
        steps, frequencies = np.arange(channels), np.arange(channels // 2 + 1)
        # One feature stands for all that a turn makes of it. A pair of opposite channels comes
        # round twice.
        firsts = np.unique(orders[:channels].min(axis=0))
        rounds = orders[:channels, firsts]
        self._rounds = np.vstack([rounds, orders[channels + -steps % channels][:, firsts]])
        angles = 2 * np.pi / channels * np.outer(frequencies, steps)
        cos, sin = np.cos(angles), np.sin(angles)

        self._weights = np.empty((len(frequencies), 2 * len(firsts), k))
        for index, features in enumerate(rounds.T):
            own = affine.weights[features] / np.count_nonzero(features == features[0])
            self._weights[:, index], self._weights[:, len(firsts) + index] = cos @ own, sin @ own
        # By frequency, mirror, wave given, wave of the weights; then by mirror and step.
        analysis = np.zeros((len(frequencies), 2, 2, 2, 2, channels))
        for mirror in range(2):
            analysis[:, mirror, :, :, mirror] = np.moveaxis(
                np.array([[cos, sin], [sin, -cos]]), 2, 0
            )
        self._analysis = analysis.reshape(-1, 2 * channels)
        shares = np.where(2 * frequencies % channels, 2, 1)[:, None] / channels
        self._synthesis = np.array(
            [np.vstack([shares * cos, way * shares * sin]).T for way in (1, -1)]
        )
        self._steady = channels * affine.offset
        self._waves = np.empty((4, len(frequencies), k))
        self._points, self._of = np.empty((2 * channels, k)), b""

    def __call__(self, features: Floats) -> Floats:
        """(orders, k) points, valid until the next row. Asking again for one row costs nothing."""
        if (key := features.tobytes()) != self._of:
            self._of, waves, k = key, self._waves, len(self._steady)
            spectra = self._analysis.dot(features.take(self._rounds))
            np.matmul(
                spectra.reshape(len(self._weights), 4, -1), self._weights, waves.swapaxes(0, 1)
            )
            waves[::2, 0] += self._steady
            np.matmul(self._synthesis, waves.reshape(2, -1, k), self._points.reshape(2, -1, k))
        return self._points
