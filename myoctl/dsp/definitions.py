"""What each feature is, in plain NumPy. The compiled kernels are tested against these.

Each takes one channel's window, x_1 .. x_N.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from myoctl.base.arrays import Floats, Ints


def mean_absolute_value(x: Floats) -> float:
    """MAV = mean |x_i| (Hudgins 1993)."""
    return float(np.abs(x).mean())


def waveform_length(x: Floats) -> float:
    """WL = sum |x_{i+1} - x_i| (Hudgins 1993)."""
    return float(np.abs(np.diff(x)).sum())


def variance(x: Floats) -> float:
    """VAR = sum x_i² / (N - 1). No mean is removed: the filter has done that."""
    return float((x**2).sum() / (len(x) - 1))


def root_mean_square(x: Floats) -> float:
    """RMS = sqrt(mean x_i²)."""
    return float(np.sqrt((x**2).mean()))


def willison_amplitude(x: Floats, threshold: float) -> int:
    """WAMP = how many steps are at least the threshold."""
    return int((np.abs(np.diff(x)) >= threshold).sum())


def zero_crossings(x: Floats, threshold: float) -> int:
    """ZC = how many steps change sign and are at least the threshold (Hudgins 1993)."""
    return int(((x[:-1] * x[1:] < 0) & (np.abs(np.diff(x)) >= threshold)).sum())


def slope_sign_changes(x: Floats, threshold: float) -> int:
    """SSC = how many peaks and troughs have slopes whose product is at least threshold²."""
    product = (x[1:-1] - x[:-2]) * (x[1:-1] - x[2:])
    return int(((product >= threshold * threshold) & (product > 0)).sum())


def periodogram(x: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    """Frequencies, and the one-sided power in each bin. The powers sum to mean x_i²."""
    power = np.abs(np.fft.rfft(x) / len(x)) ** 2
    power[1 : (len(x) + 1) // 2] *= 2
    return np.arange(len(power), dtype=np.float64) * (rate_hz / len(x)), power


def mean_frequency(x: Floats, rate_hz: float) -> float:
    """MNF = sum f_j P_j / sum P_j, or 0 with no power."""
    frequencies, power = periodogram(x, rate_hz)
    return float(frequencies @ power / power.sum()) if power.any() else 0.0


def mean_power(x: Floats, rate_hz: float) -> float:
    """MNP = mean P_j."""
    return float(periodogram(x, rate_hz)[1].mean())


def median_frequency(x: Floats, rate_hz: float) -> float:
    """MDF = the lowest f_j at which the cumulative power reaches half the total."""
    frequencies, power = periodogram(x, rate_hz)
    return float(frequencies[np.argmax(power.cumsum() >= power.sum() / 2)])


def band_amplitudes(x: Floats, rate_hz: float, edges_hz: Floats) -> Floats:
    """The RMS of the signal from each edge up to the next."""
    frequencies, power = periodogram(x, rate_hz)
    band = np.searchsorted(edges_hz, frequencies, side="right") - 1
    return np.array([np.sqrt(power[band == k].sum()) for k in range(len(edges_hz) - 1)])


def fisher_correlation(x: Floats, y: Floats, floor: float) -> float:
    """atanh of the correlation about zero, kept finite for silent and for identical channels."""
    r = x @ y / np.sqrt((x @ x + floor**2) * (y @ y + floor**2))
    return float(np.arctanh(0.999 * r))


def autoregression(x: Floats, order: int) -> Floats:
    """The a_k of x_n = sum a_k x_{n-k} + noise, by Burg's method. Zeros for a silent window."""
    forward, backward = x, x
    a = np.empty(0)
    for _ in range(order):
        forward, backward = forward[1:], backward[:-1]
        energy = forward @ forward + backward @ backward
        k = 2 * (forward @ backward) / energy if energy > 0 else 0.0
        forward, backward = forward - k * backward, backward - k * forward
        a = np.append(a - k * a[::-1], k)
    return a


def sample_entropy(x: Floats) -> float:
    """SampEn = -ln(A / B), for m = 2 and r = 0.2 SD (Richman and Moorman 2000).

    B counts the pairs of templates that match over 2 samples, and A over 3. Where none match,
    the result is the largest finite value that it could have had.
    """
    n, r = len(x) - 2, 0.2 * float(x.std())
    b = _matches(x[:-1], 2, r).sum() - n
    a = _matches(x, 3, r).sum() - n
    return float(np.log(b / a if a else n * (n - 1) / 2))


def approximate_entropy(x: Floats) -> float:
    """ApEn = phi_2 - phi_3, phi_m being the mean log share of matching templates (Pincus 1991)."""
    counts = [_matches(x, m, 0.2 * float(x.std())) for m in (2, 3)]
    phi_2, phi_3 = (np.log(count / len(count)).mean() for count in counts)
    return float(phi_2 - phi_3)


def _matches(x: Floats, m: int, r: float) -> Ints:
    """For each template of m samples, how many lie within r of it throughout, itself included."""
    templates = sliding_window_view(x, m)
    counts: Ints = (np.abs(templates[:, None] - templates[None]) <= r).all(axis=2).sum(axis=1)
    return counts
