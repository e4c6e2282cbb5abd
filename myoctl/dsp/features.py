"""The table of features, and the extractor that turns a window into one row of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import msgspec
import numpy as np

from myoctl.arrays import Floats, Ints
from myoctl.dsp.compiled import kernels
from myoctl.dsp.windows import Framing

MAV, WL, VAR, RMS, WAMP, ZC, SSC, MAV_D2 = range(8)  # the columns of the time-domain kernel
BANDS = 5


class Levels(msgspec.Struct, frozen=True):
    """Amplitudes learned from the calibration signal, one a channel."""

    thresholds: list[float]  # for WAMP, ZC and SSC
    floors: list[float]  # added under a logarithm, so that silence stays finite


def band_edges(framing: Framing) -> Floats:
    """Edges evenly spaced in the root of frequency: narrow where EMG has most of its power."""
    low, high = framing.band_hz
    edges: Floats = np.linspace(low**0.5, high**0.5, BANDS + 1) ** 2
    return edges.round(6)


class Analysis:
    """One window, and the intermediate results that features share. Each is computed once."""

    def __init__(self, framing: Framing, levels: Levels) -> None:
        n = framing.window
        self.length = n
        self.thresholds = np.array(levels.thresholds)
        self.floors = np.array(levels.floors)[:, None]
        self.frequencies = np.arange(n // 2 + 1, dtype=np.float64) * (framing.rate_hz / n)
        self._one_sided = np.full(n // 2 + 1, 1 / n**2)
        self._one_sided[1 : (n + 1) // 2] *= 2
        self.in_band = np.column_stack(
            [
                (low <= self.frequencies) & (self.frequencies < high)
                for low, high in pairwise(band_edges(framing))
            ]
        ).astype(np.float64)
        self.time = np.empty((len(self.thresholds), 8))
        self.load(np.zeros((len(self.thresholds), n)))

    def load(self, window: Floats) -> None:
        self.window = window
        kernels.time_features(window, self.thresholds, self.time)
        self._power: Floats | None = None
        self._spectral: Floats | None = None
        self._entropies: Floats | None = None

    @property
    def power(self) -> Floats:
        if self._power is None:
            spectrum = np.fft.rfft(self.window)
            power: Floats = (spectrum.real**2 + spectrum.imag**2) * self._one_sided
            self._power = power
        return self._power

    @property
    def spectral(self) -> Floats:
        if self._spectral is None:
            self._spectral = np.empty((len(self.window), 3))
            kernels.spectral_features(self.power, self.frequencies, self._spectral)
        return self._spectral

    @property
    def entropies(self) -> Floats:
        if self._entropies is None:
            self._entropies = np.empty((len(self.window), 2))
            kernels.entropies(self.window, self._entropies)
        return self._entropies

    def log(self, amplitudes: Floats) -> Floats:
        """In logs a change of gain is an added constant, and units drop out."""
        logs: Floats = np.log(amplitudes + self.floors)
        return logs


@dataclass(frozen=True)
class Feature:
    compute: Callable[[Analysis], Floats]  # -> (channels, values)
    log_amplitude: bool = False  # does a gain g add ln g to it?


def _time(column: int) -> Feature:
    return Feature(lambda a: a.time[:, column : column + 1])


def _autoregression(order: int) -> Feature:
    def compute(a: Analysis) -> Floats:
        coefficients = np.empty((len(a.window), order))
        kernels.burg(a.window, coefficients)
        return coefficients

    return Feature(compute)


FEATURES: dict[str, Feature] = {
    "mav": _time(MAV),
    "wl": _time(WL),
    "var": _time(VAR),
    "rms": _time(RMS),
    "wamp": _time(WAMP),
    "zc": _time(ZC),
    "ssc": _time(SSC),
    "mnf": Feature(lambda a: a.spectral[:, 0:1]),
    "mnp": Feature(lambda a: a.spectral[:, 1:2]),
    "mdf": Feature(lambda a: a.spectral[:, 2:3]),
    "ar4": _autoregression(4),
    "ar6": _autoregression(6),
    "sampen": Feature(lambda a: a.entropies[:, 0:1]),
    "apen": Feature(lambda a: a.entropies[:, 1:2]),
    "log_mav": Feature(lambda a: a.log(a.time[:, MAV, None]), log_amplitude=True),
    "log_d1": Feature(lambda a: a.log(a.time[:, WL, None] / (a.length - 1)), log_amplitude=True),
    "log_d2": Feature(lambda a: a.log(a.time[:, MAV_D2, None]), log_amplitude=True),
    "log_bands": Feature(lambda a: a.log(np.sqrt(a.power @ a.in_band)), log_amplitude=True),
}


class Extractor:
    """Computes the named features. A row holds all of channel 1's, then channel 2's, and so on."""

    def __init__(self, names: Sequence[str], framing: Framing, levels: Levels) -> None:
        self._analysis = Analysis(framing, levels)
        features = [FEATURES[name] for name in names]
        self._computes = [feature.compute for feature in features]
        self.channels = len(levels.thresholds)
        widths = [compute(self._analysis).shape[1] for compute in self._computes]
        self.channel_of: Ints = np.repeat(np.arange(self.channels), sum(widths))
        self.log_amplitude = np.tile(
            np.repeat([feature.log_amplitude for feature in features], widths), self.channels
        )
        self.width = len(self.channel_of)

    def __call__(self, window: Floats) -> tuple[Floats, float]:
        """The window's (1, width) features, and its effort: the channels' mean MAV."""
        analysis = self._analysis
        analysis.load(window)
        values = np.concatenate([compute(analysis) for compute in self._computes], axis=1)
        return values.reshape(1, -1), sum(analysis.time[:, MAV].tolist()) / self.channels
