"""What later days do to the features, as a covariance.

Added to the within-class covariance, it makes Fisher's projection blind to those changes.
"""

import numpy as np

from myoctl.arrays import Floats
from myoctl.dsp.features import Extractor
from myoctl.model.recipe import DriftSettings


def drift_covariance(extractor: Extractor, settings: DriftSettings) -> Floats:
    """A gain g on a channel adds ln g to each of its log amplitudes, and changes nothing else."""
    channels = np.arange(extractor.channels)[:, None]
    gains = (extractor.log_amplitude & (extractor.channel_of == channels)).astype(np.float64)
    changes: Floats = np.vstack(
        [settings.channel_gain * gains, settings.common_gain * gains.sum(axis=0)]
    )
    return changes.T @ changes
