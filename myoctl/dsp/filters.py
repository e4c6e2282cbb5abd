"""Causal filtering that keeps its state between blocks."""

import numpy as np
from numpy.typing import NDArray

from myoctl.base.arrays import Bools, Floats
from myoctl.dsp.compiled import bind, kernels


def steady_state(sos: Floats, omega: float) -> NDArray[np.complex128]:
    """The state at n = 0 of sections that have always been fed exp(j omega n). -> (2 sections,)."""
    delay = np.exp(-1j * omega)
    state = []
    x = 1 + 0j
    for b0, b1, b2, _, a1, a2 in sos:
        y = x * (b0 + b1 * delay + b2 * delay**2) / (1 + a1 * delay + a2 * delay**2)
        state += [y - b0 * x, (b2 * x - a2 * y) * delay]
        x = y
    return np.array(state, dtype=np.complex128)


class Filter:
    """Second-order sections over several channels.

    A filter started from zero rings for seconds on an electrode's offset, and its notch lets hum
    through until it settles; either would look like a contraction. So a channel starts as if the
    offset and hum of its first window had always been there.
    """

    def __init__(self, sos: Floats, channels: int, window: int, mains_per_sample: float) -> None:
        """`mains_per_sample` is the notch's frequency over the rate, or 0 with no notch."""
        self._sos = np.ascontiguousarray(sos, dtype=np.float64).reshape(-1, 6)
        self._state = np.zeros((channels, 2 * len(self._sos)))
        self._advance = bind(kernels.sos_filter, sos=self._sos, state=self._state)
        omega = 2 * np.pi * mains_per_sample
        waves = [np.ones(window)]
        states = [steady_state(self._sos, 0).real]
        if window * mains_per_sample >= 2:  # under two cycles, hum cannot be told from the rest
            hum = steady_state(self._sos, omega)
            waves += [np.cos(omega * np.arange(window)), np.sin(omega * np.arange(window))]
            states += [hum.real, hum.imag]
        self._fit_waves = np.linalg.pinv(np.array(waves))
        self._state_of_waves = np.array(states)

    def start(self, window: Floats, channels: Bools) -> Floats:
        """Begin the chosen channels afresh on a raw window, and return them filtered."""
        samples = window[channels]
        state = samples @ self._fit_waves @ self._state_of_waves
        filtered = np.empty_like(samples)
        kernels.sos_filter(samples, self._sos, state, filtered)
        self._state[channels] = state
        return filtered

    def advance(self, samples: Floats, window: Floats) -> None:
        """Filter the next (channels, n) samples onto the end of a window, whose oldest drop out."""
        self._advance(samples, window)
