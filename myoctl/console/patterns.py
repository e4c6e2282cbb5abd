"""How hard each class works each electrode, read out of the model."""

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.model.file import FrozenModel
from myoctl.model.placements import Placement

AMPLITUDES = ("log_mav", "mav", "rms", "iemg", "log_d1", "wl")  # the nearest to MAV first


def class_patterns(model: FrozenModel) -> Floats | None:
    """(classes, day 1's channels) amplitudes, up to one factor. None if no feature is one."""
    columns = [column.feature for column in model.extractor().columns]
    for name in AMPLITUDES:
        if picks := [index for index, feature in enumerate(columns) if feature == name]:
            means = model.class_means[:, picks]
            return np.exp(means) if name.startswith("log_") else means.clip(0)
    return None


def as_worn(patterns: Floats, placement: Placement) -> Floats:
    """Day 1's patterns, as the electrodes of a turned band see them."""
    count = patterns.shape[1]
    today = np.arange(count)
    places = placement.turn - today if placement.mirrored else today - placement.turn
    return np.array([np.interp(places, today, row, period=count) for row in patterns])
