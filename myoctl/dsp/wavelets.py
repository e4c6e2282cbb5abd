"""Statistics of wavelet sub-bands. Each feature maps (channels, N) to (channels, values).

The window's ends are mirrored, so any length works, but in a short one the low bands are mostly
mirror image.
"""

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.dsp.statistics import ratio


def subasi_statistics(x: Floats) -> Floats:
    """15 values from the db4 bands D3, D4, D5 and A5 (Subasi and Gursoy 2010): the four mean
    absolute values, the four mean powers, the four SDs, and each of the first three mean absolute
    values over the next."""
    bands = _octaves(x, "db4", 5)[2:]
    mav = np.column_stack([np.abs(band).mean(axis=1) for band in bands])
    powers = [(band**2).mean(axis=1) for band in bands]
    deviations = [band.std(axis=1) for band in bands]
    return np.column_stack([mav, *powers, *deviations, ratio(mav[:, :-1], mav[:, 1:])])


def octave_amplitudes(x: Floats) -> Floats:
    """The RMS of the db10 bands D1 to D6 and A6, the transform of AlOmari and Liu (2014)."""
    return np.column_stack([np.sqrt((band**2).mean(axis=1)) for band in _octaves(x, "db10", 6)])


def packet_amplitudes(x: Floats) -> Floats:
    """The mean absolute coefficient of each of the 16 packets."""
    amplitudes: Floats = np.abs(_packets(x)).mean(axis=2)
    return amplitudes


def relative_packet_energies(x: Floats) -> Floats:
    """RWPE: each of the 16 packets' share of their energy (Phinyomark et al. 2012)."""
    energies = (_packets(x) ** 2).sum(axis=2)
    return ratio(energies, energies.sum(axis=1, keepdims=True))


def _octaves(x: Floats, wavelet: str, levels: int) -> list[Floats]:
    """The details D1 to D_levels, and then the last approximation."""
    details = []
    for _ in range(levels):
        x, detail = _split(x, wavelet)
        details.append(detail)
    return [*details, x]


def _packets(x: Floats) -> Floats:
    """(channels, 16, coefficients): level 4 of the sym5 packet tree, in the tree's own order."""
    nodes = x[:, None]
    for level in range(1, 5):
        nodes = np.stack(_split(nodes, "sym5"), axis=2).reshape(len(x), 2**level, -1)
    return nodes


def _split(x: Floats, wavelet: str) -> tuple[Floats, Floats]:
    import pywt  # here, so that a daemon whose model has no wavelet feature never loads it

    low, high = pywt.dwt(x, wavelet, mode="symmetric")
    return low, high
