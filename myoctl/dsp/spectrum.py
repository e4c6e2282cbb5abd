"""The power in each frequency bin of each channel."""

from collections.abc import Callable

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.dsp.compiled import bind, kernels


def periodogram(n: int, weights: Floats) -> Callable[[Floats, Floats], None]:
    """A function of (channels, n) samples that fills (channels, bins) with `weights * |rfft|²`.

    The kernel is several times faster than NumPy, but knows only the usual lengths.
    """
    if n % 2 == 0 and 30 ** n.bit_length() % n == 0:  # no prime factor but 2, 3 and 5
        roots = np.exp(-2j * np.pi / n * np.arange(n)).view(np.float64)
        return bind(kernels.power, roots=roots, weights=weights)

    def of_any_length(x: Floats, out: Floats) -> None:
        spectrum = np.fft.rfft(x)
        np.multiply(spectrum.real**2 + spectrum.imag**2, weights, out=out)

    return of_any_length
