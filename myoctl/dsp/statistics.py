"""Time-domain features that need no kernel. Each maps (channels, N) to (channels, values)."""

import numpy as np

from myoctl.base.arrays import Floats

BINS = 9
BLOCK = 64  # templates compared at a time, so that memory does not grow with the square of N
LATER = np.triu(np.ones((BLOCK, BLOCK), dtype=bool), 1)  # counts each pair once
EPSILON = float(np.finfo(np.float64).eps)


def ratio(top: Floats, bottom: Floats) -> Floats:
    """top / bottom, or 0 where bottom is 0, as it is in a silent window."""
    quotient: Floats = np.divide(top, bottom, out=np.zeros(top.shape), where=bottom != 0)
    return quotient


def histogram(x: Floats, spreads: Floats) -> Floats:
    """HEMG: counts in 9 equal bins over ±3 spreads, the outer two open (Zardoshti-Kermani 1995).

    `spreads` is (channels, 1), and frozen: edges that followed each window would erase amplitude.
    """
    bins = np.clip(np.floor((x / (6 * spreads) + 0.5) * BINS), 0, BINS - 1)
    return np.stack([(bins == k).sum(axis=1) for k in range(BINS)], axis=1).astype(np.float64)


def mav_slope(x: Floats) -> Floats:
    """MAVS = the MAV of the second half, less that of the first (Hudgins 1993)."""
    first, second = np.array_split(np.abs(x), 2, axis=1)
    slope: Floats = second.mean(axis=1, keepdims=True) - first.mean(axis=1, keepdims=True)
    return slope


def myopulse_rate(x: Floats, thresholds: Floats) -> Floats:
    """MYOP = the share of samples with |x_i| at least the channel's threshold."""
    share: Floats = (np.abs(x) >= thresholds[:, None]).mean(axis=1, keepdims=True)
    return share


def difference_deviation(x: Floats) -> Floats:
    """DASDV = sqrt(sum (x_{i+1} - x_i)² / (N - 1)) (Kim et al. 2011)."""
    deviation: Floats = np.sqrt((np.diff(x) ** 2).mean(axis=1, keepdims=True))
    return deviation


def skewness(x: Floats) -> Floats:
    """M_3 / M_2^1.5, where M_k = mean (x_i - mean x)^k."""
    m = _central_moments(x, 3)
    return ratio(m[:, 1:], m[:, :1] ** 1.5)


def moments(x: Floats) -> Floats:
    """sign(M_k) |M_k|^(1/k) for k = 2 to 7. M_1 is always 0, and the roots keep x's unit."""
    m = _central_moments(x, 7)
    roots: Floats = np.sign(m) * np.abs(m) ** (1 / np.arange(2, 8))
    return roots


def hjorth(x: Floats) -> Floats:
    """Activity var x, mobility sqrt(var x' / var x), and complexity, which is the mobility of x'
    over that of x (Hjorth 1970). x' is the first difference."""
    v0, v1, v2 = (np.diff(x, order).var(axis=1) for order in range(3))
    mobility = np.sqrt(ratio(v1, v0))
    return np.column_stack([v0, mobility, ratio(np.sqrt(ratio(v2, v1)), mobility)])


def fixed_sample_entropy(x: Floats, spreads: Floats) -> Floats:
    """SampEn with m = 2 and r = 0.2 of a frozen spread, not of the window's own SD, so that it
    rises with amplitude. `spreads` is (channels, 1)."""
    return np.array([[_sample_entropy(*each)] for each in zip(x, 0.2 * spreads[:, 0], strict=True)])


def _sample_entropy(x: Floats, r: float) -> float:
    n, a, b = len(x) - 2, 0, 0
    for start in range(0, n, BLOCK):
        near = np.abs(x[start : start + BLOCK + 2, None] - x[start:]) <= r
        over_two = near[:-2, :-2] & near[1:-1, 1:-1]
        rows = len(over_two)
        over_two[:, :rows] &= LATER[:rows, :rows]
        b += int(np.count_nonzero(over_two))
        a += int(np.count_nonzero(over_two & near[2:, 2:]))
    return float(np.log(b / a if a else n * (n - 1) / 2))


def td_psd(x: Floats) -> Floats:
    """TD-PSD = -2ab / (a² + b²), for six descriptors a of x and b of ln(x² + eps).

    From Khushaba et al. (2014) and Al-Timemy et al. (2016). It depends on the signal's unit.
    """
    a, b = _descriptors(x), _descriptors(np.log(x**2 + EPSILON))
    return ratio(-2 * a * b, a**2 + b**2)


def _descriptors(s: Floats) -> Floats:
    """Logs of three spectral moments, sparseness, irregularity and a ratio of waveform lengths."""
    d1, d2, steps = np.diff(s), np.diff(s, 2), s.shape[1] - 1
    energies = (s**2).sum(axis=1), (d1**2).sum(axis=1) / steps, (d2**2).sum(axis=1) / steps
    m0, m2, m4 = (np.sqrt(energy) ** 0.1 / 0.1 for energy in energies)
    values = [
        m0,
        m0 - m2,
        m0 - m4,
        ratio(m0, np.sqrt(np.abs((m0 - m2) * (m0 - m4)))),
        ratio(m2, np.sqrt(m0 * m4)),
        ratio(np.abs(d1).sum(axis=1), np.abs(d2).sum(axis=1)),
    ]
    logs: Floats = np.log(np.abs(np.column_stack(values)) + EPSILON)
    return logs


def _central_moments(x: Floats, highest: int) -> Floats:
    """M_2 to M_highest."""
    power = centred = x - x.mean(axis=1, keepdims=True)
    columns = []
    for _ in range(2, highest + 1):
        power = power * centred  # many times faster than ** for powers above 2
        columns.append(power.mean(axis=1))
    return np.column_stack(columns)
