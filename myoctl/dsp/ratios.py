"""Ratios that are 0, and not NaN, where a channel is silent or constant."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from myoctl.base.arrays import Floats

Numbers = TypeVar("Numbers", Floats, NDArray[np.complex128])


def over(values: Numbers, scale: Floats) -> Numbers:
    ratio: Numbers = values / np.where(scale > 0, scale, np.inf)
    return ratio


def correlation(a: Floats, b: Floats) -> Floats:
    """Of each column with its like; 0 where one is constant."""
    a, b = a - a.mean(axis=0), b - b.mean(axis=0)
    each: Floats = over((a * b).mean(axis=0), a.std(axis=0) * b.std(axis=0))
    return each
