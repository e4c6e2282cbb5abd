"""Removing hum that the model's own notch does not: other mains, a generator, a charger, a motor.

Hum is whatever stands in the spectrum as a narrow line, louder than the relaxed arm was in
calibration. So no frequency is assumed, and harmonics are found wherever they alias to. The lines
are fitted to each window by least squares and taken out, which cannot ring as a notch would. With
no such line, the window is not touched.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from myoctl.base.arrays import Bools, Floats
from myoctl.dsp.compiled import bind, kernels
from myoctl.dsp.spectrum import periodogram

SURVEY_S, SURVEY_EVERY_S = 1.0, 0.3
NEARBY_BINS = 20  # whose median is the level of the muscle's own spectrum
PROMINENCE = 20.0  # in power, over that level
# A line's power over the relaxed arm's, on average over the channels. One above LOUD cannot have
# been there in calibration. For a while after such a one, its faint harmonics are taken out too.
LOUD, FAINT, REMEMBER_S = 1.2, 0.1, 5.0
SAME_LINE_HZ = 2.0
MOST_REMOVED = 0.3  # of a window's degrees of freedom
WAVERING = 100.0  # a line this loud also has its change within the window taken out
Lines = dict[float, float]  # Hz -> loudness


def find_lines(tapered: Floats, rate_hz: float, known: Lines, least: float) -> Lines:
    """The lines in (channels, n) signals: in units of the relaxed arm's RMS, times `taper(n)`.

    A known line stays for as long as the muscle is loud enough to hide it.
    """
    channels, n = tapered.shape
    bins, bin_hz = n // 2 + 1, rate_hz / n
    power, loudness, prominence = np.empty((channels, bins)), np.empty(bins), np.empty(bins)
    _periodogram(n)(tapered, power)
    half = min(NEARBY_BINS // 2, bins // 2)
    kernels.prominence(power, np.empty(channels), loudness, prominence, least, half)
    lines = {}
    for peak in (prominence > PROMINENCE).nonzero()[0].tolist():
        beside = [abs(peak - 1), peak, peak + 1 if peak + 1 < bins else peak - 1]  # it folds
        # Under this taper, three bins give the frequency exactly (Grandke 1983).
        below, at, above = np.sqrt(loudness[beside])
        lines[(peak + 2 * (above - below) / (below + 2 * at + above)) * bin_hz] = loudness[peak]
    for hz, was in known.items():
        hidden = loudness[min(round(hz / bin_hz), len(loudness) - 1)] > was / 3
        if hidden and all(abs(hz - found) > SAME_LINE_HZ for found in lines):
            lines[hz] = was
    return lines


@lru_cache(maxsize=2)
def taper(n: int) -> Floats:
    return np.hanning(n + 2)[1:-1]


@lru_cache(maxsize=2)
def _periodogram(n: int) -> Callable[[Floats, Floats], None]:
    """In which a tapered sine's peak is its mean square."""
    return periodogram(n, np.full(n // 2 + 1, 2 / taper(n).sum() ** 2))


def basis_of(lines: Lines, rate_hz: float, n: int) -> Floats:
    """Orthonormal rows that span the loudest lines over a window of n samples."""
    seconds, waves = (np.arange(n) - (n - 1) / 2) / rate_hz, []
    for hz in sorted(lines, key=lambda hz: -lines[hz]):
        pair = [np.cos(2 * np.pi * hz * seconds), np.sin(2 * np.pi * hz * seconds)]
        waves += pair + [wave * seconds / seconds[-1] for wave in pair if lines[hz] > WAVERING]
    _, sizes, rows = np.linalg.svd(waves[: 2 * int(MOST_REMOVED * n / 2)], full_matrices=False)
    basis: Floats = rows[sizes > 0.02 * sizes[0]]
    return basis


class HumRemover:
    def __init__(self, noise: Floats, rate_hz: float, window: int, step: int) -> None:
        """`noise` is each channel's RMS on a relaxed arm."""
        self._scales, self._rate_hz, self._window, self._step = 1 / noise, rate_hz, window, step
        self._length = max(round(SURVEY_S * rate_hz), window)
        self._history, self._tapered = np.zeros((2, len(noise), self._length))
        self._remember = bind(kernels.remember, history=self._history)
        self._every = max(round(SURVEY_EVERY_S * rate_hz / step), 1)
        self.lines: Lines = {}
        self._alert_for = 0  # windows
        self._patience = round(REMEMBER_S * rate_hz / step)
        self._basis = np.empty((0, window))
        self.restart()

    @property
    def alert(self) -> bool:
        """Has there been loud hum of late?"""
        return self._alert_for > 0

    def restart(self) -> None:
        """After a gap the phase is lost, but the lines are likely the same."""
        self._heard = self._unsurveyed = 0  # samples, and windows

    def clean(self, window: Floats, bad: Bools | None) -> Floats:
        """Take each filtered (channels, n) window in turn."""
        fresh = self._step if self._heard else self._window
        self._remember(window, self._heard % self._length, fresh)
        self._heard += fresh
        self._unsurveyed += 1
        self._alert_for -= self._alert_for > 0
        if self._unsurveyed >= self._every or self._heard < self._length:
            self._survey(bad)
        return window - window @ self._basis.T @ self._basis if self.lines else window

    def _survey(self, bad: Bools | None) -> None:
        self._unsurveyed, n = 0, min(self._heard, self._length)
        scales, tapered = self._scales if bad is None else self._scales * ~bad, self._tapered[:, :n]
        oldest = (self._heard - n) % self._length
        (energy,) = kernels.unroll(self._history, scales, taper(n), tapered, oldest)
        tapered = tapered if bad is None else tapered[: np.count_nonzero(scales)]
        known, self.lines = self.lines if self.alert else {}, {}
        if tapered.size and (self.alert or energy > LOUD * tapered.size):
            self.lines = find_lines(tapered, self._rate_hz, known, FAINT if self.alert else LOUD)
        if self.lines:
            self._basis = basis_of(self.lines, self._rate_hz, self._window)
            if max(self.lines.values()) > LOUD:
                self._alert_for = self._patience


def mains_waves(rate_hz: float, n: int) -> Floats:
    """A cosine and a sine at 50 Hz, and at 60 Hz."""
    phases = 2 * np.pi / rate_hz * np.outer([50, 60], np.arange(n))
    waves = np.array([wave(phase) for phase in phases for wave in (np.cos, np.sin)])
    centred: Floats = waves - waves.mean(axis=1)[:, None]  # deaf to an offset
    return centred * (2**0.5 / n)


def mains_levels(raw: Floats, waves: Floats) -> Floats:
    """The RMS of each channel of a raw window at 50 or at 60 Hz, whichever is the more."""
    levels = np.empty(len(raw))
    kernels.mains(raw, waves, levels)
    return levels
