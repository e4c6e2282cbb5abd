"""The intermediate results that features share, each computed once for a window."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.dsp.columns import ring_pairs
from myoctl.dsp.compiled import bind, kernels
from myoctl.dsp.spectrum import periodogram
from myoctl.dsp.windows import Framing

MAV, WL, VAR, RMS, WAMP, ZC, SSC, MAV_D2 = range(8)  # the columns of the time-domain kernel
BANDS = 5


def band_edges(framing: Framing) -> Floats:
    """Edges evenly spaced in the root of frequency: narrow where EMG has most of its power."""
    low, high = framing.band_hz
    edges: Floats = np.linspace(low**0.5, high**0.5, BANDS + 1) ** 2
    return edges.round(6)


class Analysis:
    """Asking for a result gives an array, and plans the step with which each `load` fills it."""

    def __init__(
        self, framing: Framing, thresholds: Floats, floors: Floats, spreads: Floats, with_apen: bool
    ) -> None:
        self._with_apen = with_apen
        self.length, self.rate_hz, self._framing = framing.window, framing.rate_hz, framing
        self.thresholds, self.floors, self.spreads = thresholds, floors[:, None], spreads[:, None]
        self.window = np.zeros((len(floors), self.length))
        self._frequencies = np.arange(self.length // 2 + 1.0) * (self.rate_hz / self.length)
        self._pairs = np.array(ring_pairs(len(floors)), dtype=np.float64).reshape(-1, 2)
        self._from_window: list[Callable[[Floats], object]] = []
        self._then: list[Callable[[], object]] = []
        self.time = self._of_window(8, kernels.time_features, thresholds=thresholds)
        self.load(self.window)

    def load(self, window: Floats) -> None:
        self.window = window
        for step in self._from_window:
            step(window)
        for later in self._then:
            later()

    @cached_property
    def logs(self) -> Floats:
        """The log of the MAV of the signal, and of its first and second differences.

        In logs a change of gain is an added constant, and units drop out.
        """
        logs = np.zeros((len(self.floors), 3))
        self._then.append(
            bind(
                kernels.log_amplitudes,
                time=self.time,
                floors=self.floors,
                out=logs,
                samples=self.length,
            )
        )
        return logs

    @cached_property
    def power(self) -> Floats:
        one_sided = np.full(len(self._frequencies), 1 / self.length**2)
        one_sided[1 : (self.length + 1) // 2] *= 2
        fill = periodogram(self.length, one_sided)
        power = np.zeros((len(self.floors), len(one_sided)))
        self._from_window.append(lambda window: fill(window, power))
        return power

    @cached_property
    def spectral(self) -> Floats:
        return self._derived(
            3, kernels.spectral_features, power=self.power, frequencies=self._frequencies
        )

    @cached_property
    def entropies(self) -> Floats:
        """SampEn; and ApEn only if it is wanted, since it costs more."""
        return self._of_window(2 if self._with_apen else 1, kernels.entropies)

    def log_bands(self) -> Floats:
        edges = np.searchsorted(self._frequencies, band_edges(self._framing)).astype(np.float64)
        return self._derived(
            BANDS, kernels.log_bands, power=self.power, edges=edges, floors=self.floors
        )

    def autoregression(self, order: int) -> Floats:
        return self._of_window(order, kernels.burg)

    def correlations(self, of_steps: bool) -> Floats:
        """Fisher's z of the correlation of each pair of nearby channels. Gain leaves it alone."""
        z = np.zeros(len(self._pairs))
        self._from_window.append(
            bind(
                kernels.correlations,
                floors=self.floors,
                pairs=self._pairs,
                out=z,
                of_steps=of_steps,
            )
        )
        return z

    def coactivations(self) -> Floats:
        """The geometric mean of the MAVs of each pair of nearby channels, for this window only."""
        a, b = self._pairs.T.astype(int)
        means: Floats = np.sqrt(self.time[a, MAV] * self.time[b, MAV])
        return means

    def _of_window(self, width: int, kernel: Callable[..., None], **more: Floats) -> Floats:
        out = np.zeros((len(self.floors), width))
        self._from_window.append(bind(kernel, out=out, **more))
        return out

    def _derived(self, width: int, kernel: Callable[..., None], **given: Floats) -> Floats:
        out = np.zeros((len(self.floors), width))
        self._then.append(bind(kernel, out=out, **given))
        return out
