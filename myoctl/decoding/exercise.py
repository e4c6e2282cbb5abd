"""Made-up signal that takes a decoder down its whole path, to warm it or to time it."""

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.model.file import FrozenModel

CORNER_HZ = 120.0  # white noise has the spectrum of a relaxed arm, which is the amplifier's
SHARED = 0.6  # of each channel's amplitude, from its neighbour
BURSTS = 0.7  # in the log of the amplitude, since muscle is more peaked than a Gaussian
RIPPLE = 0.1  # of an envelope


def contraction(model: FrozenModel, n: int) -> Floats:
    """(n, channels) of noise that is as loud as the strongest gesture, and passes for muscle.

    Quieter noise would read as rest, for which the start rule has nothing to do.
    """
    metadata, random = model.metadata, np.random.default_rng(0)
    fulls = [full or 0.0 for full in metadata.effort.full]
    logs = [column.feature == "log_mav" for column in model.extractor().columns]
    pattern = np.array(metadata.levels.spreads or metadata.levels.noise)
    if any(logs):
        pattern = np.exp(model.class_means[np.argmax(fulls), logs])
    amplitudes = 0.7 * max(fulls) * pattern / pattern.mean()
    hz = np.fft.rfftfreq(n, 1 / model.rate)[:, None]
    white = np.fft.rfft(random.normal(size=(n, len(pattern))), axis=0)
    own = np.fft.irfft(white * hz / (hz**2 + CORNER_HZ**2) ** 1.5, n, axis=0)
    bursts = np.exp(BURSTS * np.sin(2 * np.pi * 7 / model.rate * np.arange(n)))[:, None]
    noise = bursts * (own + SHARED * np.roll(own, 1, axis=1))
    noise /= np.abs(noise).mean()
    if metadata.signal == "envelope":
        wander = np.sin(2 * np.pi * 2 / model.rate * np.arange(n))[:, None]  # or it is stuck
        level: Floats = amplitudes * np.exp(RIPPLE * (noise + wander))
        return level
    loudest = metadata.health.widest_range / 40  # with no high-pass, an effort holds the offset
    signal: Floats = metadata.health.baseline + np.minimum(amplitudes, loudest) * noise
    return signal
