"""The table of features, and the extractor that turns a window into one row of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import msgspec
import numpy as np

from myoctl.base.arrays import Floats, Ints
from myoctl.base.errors import InputError
from myoctl.base.plugins import Plugin, Table
from myoctl.dsp import statistics, wavelets
from myoctl.dsp.columns import Column, every_turn, ring_pairs
from myoctl.dsp.compiled import kernels
from myoctl.dsp.mrcp import mrcp_features
from myoctl.dsp.plugged import PluggedFeature
from myoctl.dsp.windows import Framing

MAV, WL, VAR, RMS, WAMP, ZC, SSC, MAV_D2 = range(8)  # the columns of the time-domain kernel
BANDS = 5
FLOOR = 0.1  # of a channel's noise


class Levels(msgspec.Struct, frozen=True):
    """Amplitudes learned from the calibration signal, one a channel."""

    thresholds: list[float]  # for WAMP, ZC, SSC and MYOP
    floors: list[float]  # added under a logarithm, so that silence stays finite
    spreads: list[float] = []  # the SD over the whole calibration, for hemg and sampen_fixed

    @property
    def noise(self) -> Floats:
        """Each channel's RMS on a relaxed arm."""
        return np.array(self.floors, dtype=np.float64) / FLOOR

    def __post_init__(self) -> None:
        if self.spreads and (len(self.spreads) != len(self.floors) or min(self.spreads) <= 0):
            raise ValueError("its spreads are not one positive number a channel")


def band_edges(framing: Framing) -> Floats:
    """Edges evenly spaced in the root of frequency: narrow where EMG has most of its power."""
    low, high = framing.band_hz
    edges: Floats = np.linspace(low**0.5, high**0.5, BANDS + 1) ** 2
    return edges.round(6)


class Analysis:
    """One window, and the intermediate results that features share. Each is computed once."""

    def __init__(self, framing: Framing, levels: Levels) -> None:
        n = framing.window
        self.length, self.rate_hz = n, framing.rate_hz
        self.thresholds = np.array(levels.thresholds, dtype=np.float64)
        self.floors = np.array(levels.floors)[:, None]
        self.spreads = np.array(levels.spreads)[:, None]
        self.frequencies = np.arange(n // 2 + 1, dtype=np.float64) * (framing.rate_hz / n)
        self._one_sided = np.full(n // 2 + 1, 1 / n**2)
        self._one_sided[1 : (n + 1) // 2] *= 2
        self.in_band = np.column_stack(
            [
                (low <= self.frequencies) & (self.frequencies < high)
                for low, high in pairwise(band_edges(framing))
            ]
        ).astype(np.float64)
        channels = len(self.floors)
        self._pairs = np.array(ring_pairs(channels), dtype=np.float64).reshape(-1, 2)
        self.time, self._norms = np.empty((channels, 8)), np.empty(channels)
        self.columns = [self.time[:, column : column + 1] for column in range(8)]
        self._spectrum = np.empty((channels, n // 2 + 1), dtype=np.complex128)
        self.load(np.zeros((channels, n)))

    def load(self, window: Floats) -> None:
        self.window = window
        kernels.time_features(window, self.thresholds, self.time)
        self._logs: Floats | None = None
        self._power: Floats | None = None
        self._spectral: Floats | None = None
        self._entropies: Floats | None = None

    @property
    def logs(self) -> Floats:
        """The `log` of the MAV of the signal, and of its first and second differences."""
        if self._logs is None:
            self._logs = np.empty((len(self.window), 3))
            kernels.log_amplitudes(self.time, self.floors, self._logs, self.length)
        return self._logs

    @property
    def power(self) -> Floats:
        if self._power is None:
            self._power = np.empty(self._spectrum.shape)
            spectrum = np.fft.rfft(self.window, out=self._spectrum)
            kernels.power(spectrum.view(np.float64), self._one_sided, self._power)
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

    def coactivations(self) -> Floats:
        """The geometric mean of the MAVs of each pair of nearby channels."""
        a, b = self._pairs.T.astype(int)
        means: Floats = np.sqrt(self.time[a, MAV] * self.time[b, MAV])
        return means

    def correlations(self, of_steps: bool) -> Floats:
        """Fisher's z of the correlation of each pair of nearby channels. Gain leaves it alone."""
        z = np.empty(len(self._pairs))
        kernels.correlations(self.window, self.floors, self._pairs, self._norms, z, of_steps)
        return z


@dataclass(frozen=True)
class Feature:
    compute: Callable[[Analysis], Floats]  # -> (channels, values), or (pairs,)
    log_amplitude: bool = False  # does a gain g add ln g to it?
    paired: bool = False
    plugged: PluggedFeature | None = None


def _time(column: int) -> Feature:
    return Feature(lambda a: a.columns[column])


def _autoregression(order: int) -> Feature:
    def compute(a: Analysis) -> Floats:
        coefficients = np.empty((len(a.window), order))
        kernels.burg(a.window, coefficients)
        return coefficients

    return Feature(compute)


def _of_window(function: Callable[[Floats], Floats]) -> Feature:
    return Feature(lambda a: function(a.window))


def _of_spreads(function: Callable[[Floats, Floats], Floats]) -> Feature:
    def compute(a: Analysis) -> Floats:
        if not len(a.spreads):
            raise InputError(
                "The model lacks the amplitudes that hemg and sampen_fixed need. Train it again."
            )
        return function(a.window, a.spreads)

    return Feature(compute)


def _adopt(plugin: Plugin, function: Any) -> Feature:
    plugged = PluggedFeature(plugin, function)
    return Feature(
        lambda a: plugged(a.window, a.rate_hz, a.floors[:, 0]),
        log_amplitude=bool(getattr(function, "log_amplitude", False)),
        plugged=plugged,
    )


_BUILT_IN: dict[str, Feature] = {
    "mav": _time(MAV),
    "wl": _time(WL),
    "var": _time(VAR),
    "rms": _time(RMS),
    "wamp": _time(WAMP),
    "zc": _time(ZC),
    "ssc": _time(SSC),
    "iemg": Feature(lambda a: a.length * a.time[:, MAV, None]),
    "mavs": _of_window(statistics.mav_slope),
    "hemg": _of_spreads(statistics.histogram),
    "myop": Feature(lambda a: statistics.myopulse_rate(a.window, a.thresholds)),
    "dasdv": _of_window(statistics.difference_deviation),
    "skewness": _of_window(statistics.skewness),
    "moments": _of_window(statistics.moments),
    "hjorth": _of_window(statistics.hjorth),
    "td_psd": _of_window(statistics.td_psd),
    "mnf": Feature(lambda a: a.spectral[:, 0:1]),
    "mnp": Feature(lambda a: a.spectral[:, 1:2]),
    "mdf": Feature(lambda a: a.spectral[:, 2:3]),
    "ar4": _autoregression(4),
    "ar6": _autoregression(6),
    "sampen": Feature(lambda a: a.entropies[:, 0:1]),
    "apen": Feature(lambda a: a.entropies[:, 1:2]),
    "sampen_fixed": _of_spreads(statistics.fixed_sample_entropy),
    "dwt_subasi": _of_window(wavelets.subasi_statistics),
    "dwt_rms": _of_window(wavelets.octave_amplitudes),
    "wpt_mav": _of_window(wavelets.packet_amplitudes),
    "wpt_energy": _of_window(wavelets.relative_packet_energies),
    "mrcp": Feature(lambda a: mrcp_features(a.window, a.rate_hz)),
    "log_mav": Feature(lambda a: a.logs[:, 0:1], log_amplitude=True),
    "log_d1": Feature(lambda a: a.logs[:, 1:2], log_amplitude=True),
    "log_d2": Feature(lambda a: a.logs[:, 2:3], log_amplitude=True),
    "log_bands": Feature(lambda a: a.log(np.sqrt(a.power.dot(a.in_band))), log_amplitude=True),
    "coactivation": Feature(Analysis.coactivations, paired=True),
    "correlation": Feature(lambda a: a.correlations(of_steps=False), paired=True),
    "correlation_d1": Feature(lambda a: a.correlations(of_steps=True), paired=True),
}
FEATURES = Table("feature", _BUILT_IN, _adopt)


class Extractor:
    """Computes the named features: all of channel 1's, then channel 2's, and the pairs' last."""

    def __init__(self, names: Sequence[str], framing: Framing, levels: Levels) -> None:
        self._analysis = analysis = Analysis(framing, levels)
        self.channels = len(levels.thresholds)
        single = {name: FEATURES[name].compute for name in names if not FEATURES[name].paired}
        paired = {name: FEATURES[name].compute for name in names if FEATURES[name].paired}
        self._single, self._paired = list(single.values()), list(paired.values())
        widths = {name: compute(analysis).shape[1] for name, compute in single.items()}
        self.columns = [
            Column(name, index, frozenset([channel]))
            for channel in range(self.channels)
            for name in single
            for index in range(widths[name])
        ] + [Column(name, 0, frozenset(p)) for name in paired for p in ring_pairs(self.channels)]
        self.width, self._amplitudes = len(self.columns), analysis.time[:, MAV]

    @cached_property
    def orders(self) -> Ints:
        """The indices that undo each whole turn of a ring, and then each mirrored one."""
        return every_turn(self.columns, self.channels)

    def __call__(self, window: Floats) -> tuple[Floats, Floats]:
        """The window's (width,) features, and each channel's MAV, valid until the next call."""
        analysis = self._analysis
        analysis.load(window)
        row = np.concatenate([compute(analysis) for compute in self._single], axis=1).ravel()
        if self._paired:
            row = np.concatenate([row, *(compute(analysis) for compute in self._paired)])
        return row, self._amplitudes
