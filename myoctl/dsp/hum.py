"""Removing hum that the model's own notch does not: other mains, a generator, a charger, a motor.

Hum is whatever stands in the spectrum as a narrow line, louder than the relaxed arm was in
calibration. So no frequency is assumed, and harmonics are found wherever they alias to. The lines
are fitted to each window by least squares and taken out, which cannot ring as a notch would. With
no such line, the window is not touched.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Annotated, NamedTuple, Self

import numpy as np
from msgspec import Meta

from myoctl.base.arrays import Bools, Floats
from myoctl.base.toml import Settings
from myoctl.dsp.compiled import bind, kernels
from myoctl.dsp.spectrum import periodogram

Lines = dict[float, float]  # Hz -> loudness: power over the relaxed arm's, in the channels' mean


class HumRule(Settings, frozen=True):
    survey_s: Annotated[float, Meta(gt=0, le=60)]  # of signal in which lines are sought
    survey_every_s: Annotated[float, Meta(ge=0, le=60)]
    nearby_bins: Annotated[int, Meta(ge=2)]  # whose median is the level of the muscle's spectrum
    prominence: float  # of a line, in power over that level
    loud: float  # a line above this cannot have been there in calibration
    faint: float  # after such a one, harmonics down to this are taken out too,
    remember_s: Annotated[float, Meta(ge=0, le=3600)]  # for so long
    same_line_hz: float
    hidden: Annotated[float, Meta(gt=0)]  # a known line stays until its bin is this much fainter
    most_removed: Annotated[float, Meta(gt=0, le=1)]  # of a window's degrees of freedom
    wavering: float  # a line this loud also has its change within the window taken out


class Hum(NamedTuple):
    """What it takes to remove hum."""

    rule: HumRule
    noise: Floats  # each channel's RMS on a relaxed arm


def find_lines(tapered: Floats, rate_hz: float, known: Lines, least: float, rule: HumRule) -> Lines:
    """The lines in (channels, n) signals: in units of the relaxed arm's RMS, times `taper(n)`.

    A known line stays for as long as the muscle is loud enough to hide it.
    """
    channels, n = tapered.shape
    bins, bin_hz = n // 2 + 1, rate_hz / n
    power, loudness, prominence = np.empty((channels, bins)), np.empty(bins), np.empty(bins)
    _periodogram(n)(tapered, power)
    half = min(rule.nearby_bins // 2, bins // 2)
    kernels.prominence(power, np.empty(channels), loudness, prominence, least, half)
    lines = {}
    for peak in (prominence > rule.prominence).nonzero()[0].tolist():
        beside = [abs(peak - 1), peak, peak + 1 if peak + 1 < bins else peak - 1]  # it folds
        # Under this taper, three bins give the frequency exactly (Grandke 1983).
        below, at, above = np.sqrt(loudness[beside])
        lines[(peak + 2 * (above - below) / (below + 2 * at + above)) * bin_hz] = loudness[peak]
    for hz, was in known.items():
        hidden = loudness[min(round(hz / bin_hz), len(loudness) - 1)] > was / rule.hidden
        if hidden and all(abs(hz - found) > rule.same_line_hz for found in lines):
            lines[hz] = was
    return lines


@lru_cache(maxsize=2)
def taper(n: int) -> Floats:
    return np.hanning(n + 2)[1:-1]


@lru_cache(maxsize=2)
def _periodogram(n: int) -> Callable[[Floats, Floats], None]:
    """In which a tapered sine's peak is its mean square."""
    return periodogram(n, np.full(n // 2 + 1, 2 / taper(n).sum() ** 2))


def basis_of(lines: Lines, rate_hz: float, n: int, rule: HumRule) -> Floats:
    """Orthonormal rows that span the loudest lines over a window of n samples."""
    seconds, waves = (np.arange(n) - (n - 1) / 2) / rate_hz, []
    for hz in sorted(lines, key=lambda hz: -lines[hz]):
        pair = [np.cos(2 * np.pi * hz * seconds), np.sin(2 * np.pi * hz * seconds)]
        waves += pair + [wave * seconds / seconds[-1] for wave in pair if lines[hz] > rule.wavering]
    _, sizes, rows = np.linalg.svd(waves[: 2 * int(rule.most_removed * n / 2)], full_matrices=False)
    basis: Floats = rows[sizes > 0.02 * sizes[0]]
    return basis


class HumRemover:
    """window - window B'B, where the orthonormal rows of B span the lines of the last survey."""

    def __init__(self, hum: Hum, rate_hz: float, window: int, step: int) -> None:
        rule, noise = hum
        self._rule = rule
        self._scales, self._rate_hz, self._window, self._step = 1 / noise, rate_hz, window, step
        self._length = max(round(rule.survey_s * rate_hz), window)
        self._history, self._tapered = np.zeros((2, len(noise), self._length))
        self._remember = bind(kernels.remember, history=self._history)
        self._every = max(round(rule.survey_every_s * rate_hz / step), 1)
        self.lines: Lines = {}
        self._alert_for = 0  # windows
        self._patience = round(rule.remember_s * rate_hz / step)
        self._basis = np.empty((0, window))
        self.restart()

    @property
    def alert(self) -> bool:
        """Has there been loud hum of late?"""
        return self._alert_for > 0

    def take_over(self, other: Self) -> None:
        """Go on knowing the lines, as after a gap."""
        self.lines, self._alert_for = other.lines, min(other._alert_for, self._patience)

    def restart(self) -> None:
        """After a gap the phase is lost, but the lines are likely the same."""
        self._seen = self._unsurveyed = 0  # samples, and windows

    def clean(self, window: Floats, bad: Bools | None) -> Floats:
        """Take each filtered (channels, n) window in turn."""
        fresh = self._step if self._seen else self._window
        self._remember(window, self._seen % self._length, fresh)
        self._seen += fresh
        self._unsurveyed += 1
        self._alert_for -= self._alert_for > 0
        if self._unsurveyed >= self._every or self._seen < self._length:
            self._survey(bad)
        return window - window @ self._basis.T @ self._basis if self.lines else window

    def _survey(self, bad: Bools | None) -> None:
        self._unsurveyed, n, rule = 0, min(self._seen, self._length), self._rule
        scales, tapered = self._scales if bad is None else self._scales * ~bad, self._tapered[:, :n]
        oldest = (self._seen - n) % self._length
        (energy,) = kernels.unroll(self._history, scales, taper(n), tapered, oldest)
        tapered = tapered if bad is None else tapered[: np.count_nonzero(scales)]
        known, self.lines = self.lines if self.alert else {}, {}
        if tapered.size and (self.alert or energy > rule.loud * tapered.size):
            least = rule.faint if self.alert else rule.loud
            self.lines = find_lines(tapered, self._rate_hz, known, least, rule)
        if self.lines:
            self._basis = basis_of(self.lines, self._rate_hz, self._window, rule)
            if max(self.lines.values()) > rule.loud:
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
