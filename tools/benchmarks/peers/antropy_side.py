"""Runs in antropy's environment, and answers `common.Peer.call`."""

import time
from typing import Any

import antropy
import numpy as np


def entropies(windows: Any) -> tuple[list[list[float]], float]:
    """SampEn and ApEn of each window, and the median time of the two."""
    values, seconds = [], []
    for window in windows:
        start = time.perf_counter()
        values.append([float(antropy.sample_entropy(window)), float(antropy.app_entropy(window))])
        seconds.append(time.perf_counter() - start)
    return values, float(np.median(seconds))
