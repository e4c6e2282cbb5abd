"""What later days do to the features, as a covariance.

Added to the within-class covariance, it makes Fisher's projection blind to those changes.
"""

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.dsp.columns import turned
from myoctl.dsp.features import FEATURES, Extractor
from myoctl.model.placements import ways
from myoctl.model.recipe import DriftSettings


def drift_covariance(extractor: Extractor, settings: DriftSettings) -> Floats:
    """A gain g on a channel adds ln g to each of its log amplitudes, and changes nothing else.
    Each correlation shifts by itself."""
    gains = np.zeros((extractor.channels, extractor.width))
    shifts = np.zeros(extractor.width)
    for index, column in enumerate(extractor.columns):
        gains[list(column.channels), index] = FEATURES[column.feature].log_amplitude
        shifts[index] = FEATURES[column.feature].paired * settings.correlation
    changes = np.vstack([settings.channel_gain * gains, settings.common_gain * gains.sum(axis=0)])
    covariance: Floats = changes.T @ changes + np.diag(shifts**2)
    return covariance


def mean_over_turns(covariance: Floats, extractor: Extractor) -> Floats:
    """What visits did to some electrodes of a ring, the next may do to any."""
    orders = [turned(extractor.columns, extractor.channels, *way) for way in ways(extractor)]
    mean: Floats = np.mean([covariance[np.ix_(order, order)] for order in orders], axis=0)
    return mean
