"""What each column of a feature row is, and where it goes when a ring of electrodes turns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from myoctl.base.arrays import Bools, Ints

REACH = 3  # how far apart on the ring two channels may be and still be compared


@dataclass(frozen=True)
class Column:
    feature: str
    index: int  # among the values that the feature gives
    channels: frozenset[int]  # one, or a pair


def ring_pairs(channels: int) -> list[tuple[int, int]]:
    return [
        (a, b)
        for a in range(channels)
        for b in range(a + 1, channels)
        if min(b - a, channels - (b - a)) <= REACH
    ]


def turned(columns: Sequence[Column], channels: int, steps: int, mirrored: bool = False) -> Ints:
    """Indices that undo a turn: `row[turned(...)]` is what day 1's electrodes would have given,
    if what channel c saw then is now seen by channel `steps + c` (mirrored: `steps - c`)."""
    where = {column: index for index, column in enumerate(columns)}
    sign = -1 if mirrored else 1

    def moved(column: Column) -> Column:
        now = frozenset((steps + sign * channel) % channels for channel in column.channels)
        return Column(column.feature, column.index, now)

    return np.array([where[moved(column)] for column in columns])


def every_turn(columns: Sequence[Column], channels: int) -> Ints:
    """What `turned` gives for each whole turn, and then for each mirrored one."""
    one_on, orders = turned(columns, channels, 1), [np.arange(len(columns))]
    for _ in range(channels - 1):
        orders.append(one_on[orders[-1]])
    return np.vstack([orders, np.take(orders, turned(columns, channels, 0, True), axis=1)])


def touching(columns: Sequence[Column], channels: Bools) -> Bools:
    """The columns that depend on any of the marked channels."""
    marked = set(np.flatnonzero(channels).tolist())
    return np.array([not marked.isdisjoint(column.channels) for column in columns])
