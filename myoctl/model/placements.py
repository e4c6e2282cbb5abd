"""The ways in which a band of electrodes may sit, relative to day 1."""

import math
from dataclasses import dataclass

import numpy as np

from myoctl.arrays import Floats, Ints
from myoctl.dsp.columns import turned
from myoctl.dsp.features import Extractor

MIN_RING = 4  # channels
FRACTIONS = 3  # of the distance between electrodes; thirds scored above halves


@dataclass(frozen=True)
class Placement:
    """What channel c saw on day 1 now lies under position `turn + c`, or mirrored, `turn - c`."""

    turn: float = 0.0
    mirrored: bool = False


def distance(one: Placement, other: Placement, channels: int) -> float:
    """In electrodes, the short way round. No turn makes up for a mirror."""
    apart = abs(one.turn - other.turn)
    return min(apart, channels - apart) if one.mirrored == other.mirrored else math.inf


def describe_placement(placement: Placement, channels: int) -> str:
    turn = (placement.turn + channels / 2) % channels - channels / 2
    if placement.mirrored:
        return f"upside down, with day 1's channel 1 near channel {round(turn) % channels + 1}"
    return f"turned by {turn:+.2g} electrodes" if turn else "as on day 1"


@dataclass(frozen=True)
class Placements:
    """Every pairing of an order of the features with a set of class means, orders first.

    Whole steps reorder a row. A fraction of a step blends the class means instead: blending the
    row would smooth its noise, and make fractions look likelier than they are.
    """

    orders: Ints  # (orders, features)
    means: Floats  # (fractions, classes, features)
    all: list[Placement]


def fixed(means: Floats, order: Ints) -> Placements:
    return Placements(order[None], means[None], [Placement()])


def around_the_ring(means: Floats, extractor: Extractor) -> Placements:
    columns, channels = extractor.columns, extractor.channels
    steps = [(step, mirrored) for mirrored in (False, True) for step in range(channels)]
    fractions = [part / FRACTIONS for part in range(FRACTIONS)]
    one_on = means[:, turned(columns, channels, -1)]
    return Placements(
        orders=np.array([turned(columns, channels, *step) for step in steps]),
        means=np.array([(1 - f) * means + f * one_on for f in fractions]),
        all=[
            Placement((step - f if mirrored else step + f) % channels, mirrored)
            for step, mirrored in steps
            for f in fractions
        ],
    )
