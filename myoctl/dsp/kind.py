"""What kind of signal this is: raw EMG, an envelope of it, or EEG. Nothing else judges that."""

from typing import Literal

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.dsp.ratios import correlation, over

Kind = Literal["emg", "envelope", "eeg"]
LOWEST_EMG_HZ = 10.0  # a filter that starts here or higher is for raw EMG
SLOWEST_RIPPLE_HZ = 20.0  # of raw EMG
DRIFT_HZ, FASTEST_RHYTHM_HZ = 8.0, 25.0
FAST_SHARE = 0.72  # the benchmarks' EMG has 0.85 or more, and their EEG 0.65 or less
SMOOTHNESS, SWELL = 0.6, 0.3  # what an envelope must reach
SLOWEST_RAW_HZ = 150  # no device samples raw EMG more slowly
NEAR_ZERO = 64  # steps of the ADC. Raw EMG from an unsigned one rests at 128 or more


def kind_of(samples: Floats, windows: Floats, rate: float, band_hz: tuple[float, float]) -> Kind:
    """From (n, channels) samples, and (windows, channels, n) pieces that each lie in one class."""
    if is_envelope(samples, windows, rate):
        return "envelope"
    if band_hz[0] >= LOWEST_EMG_HZ:
        return "emg"
    return "emg" if fast_share(windows, rate, band_hz[1]) >= FAST_SHARE else "eeg"


def fast_share(windows: Floats, rate: float, high_hz: float) -> float:
    """In the median window, the share of the power that is faster than the rhythms of EEG.

    Drift, the mains, and what the filter will remove above `high_hz` are left out.
    """
    if not len(windows):
        return 0.0
    hz, power = _spectra(windows, rate, np.hanning(windows.shape[2]))
    counted = (hz >= DRIFT_HZ) & (hz <= high_hz) & (np.abs(hz - 55) > 11)
    fast = power[..., counted & (hz > FASTEST_RHYTHM_HZ)].sum(axis=2)
    return float(np.median(over(fast, power[..., counted].sum(axis=2))))


def is_envelope(samples: Floats, windows: Floats, rate: float) -> bool:
    """Rectified, be it on an offset or a little below zero."""
    if looks_rectified(samples):
        return True
    smoothness, swell = envelope_evidence(windows, rate)
    return smoothness >= SMOOTHNESS and swell >= SWELL


def looks_rectified(samples: Floats) -> bool:
    """Do most of these (n, channels) crowd against zero from above?

    Being positive is not enough: so is a raw signal on an offset, or from an unsigned ADC.
    """
    with np.errstate(all="ignore"):
        low, mean, high = samples.min(axis=0), samples.mean(axis=0), samples.max(axis=0)
        crowded = (low >= 0) & (low < 0.2 * mean) & (mean - low < 0.65 * (high - mean))
    return bool(crowded.sum() > 0.6 * (high > low).sum())


def envelope_evidence(windows: Floats, rate: float) -> tuple[float, float]:
    """The share of the ripple that is slower than EMG, and how closely it grows with the level.

    Behind an amplifier that passes DC, the level of raw EMG drifts too, but its ripple is fast.
    """
    if not len(windows):
        return 0.0, 0.0
    hz, power = _spectra(windows, rate)
    smoothness = over(power[..., hz < SLOWEST_RIPPLE_HZ].sum(axis=(0, 2)), power.sum(axis=(0, 2)))
    swell = correlation(_ranks(windows.mean(axis=2)), _ranks(power.sum(axis=2)))
    return float(np.median(smoothness)), float(np.median(swell))


def rests_like_an_envelope(relaxed: Floats, rate: float) -> bool:
    """A first guess, before any gesture: do most live channels of a relaxed arm lie on a floor?

    An envelope on an offset does not, and shows only in a gesture.
    """
    if not (relaxed >= 0).all():
        return False
    live = [column for column in relaxed.T if np.ptp(column) > 0]
    return rate < SLOWEST_RAW_HZ or sum(map(_on_a_floor, live)) > len(live) / 2


def _on_a_floor(column: Floats) -> bool:
    step = np.diff(np.unique(column)).min()
    return np.median(column) < NEAR_ZERO * step or looks_rectified(column[:, None] - column.min())


def _spectra(windows: Floats, rate: float, taper: Floats | float = 1.0) -> tuple[Floats, Floats]:
    power = np.abs(np.fft.rfft(taper * (windows - windows.mean(axis=2, keepdims=True)))) ** 2
    return np.arange(power.shape[2]) * (rate / windows.shape[2]), power


def _ranks(values: Floats) -> Floats:
    """Within each column. Equal values share their rank."""
    pairs = zip(np.sort(values, axis=0).T, values.T, strict=True)
    twice = [
        np.searchsorted(every, own) + np.searchsorted(every, own, "right") for every, own in pairs
    ]
    ranks: Floats = np.transpose(twice) / 2
    return ranks
