"""A plug-in's feature: a function of one channel's window.

It is given one channel at a time, so each of its values depends on that channel alone, and all
channels are treated alike. Leaving a channel out, blaming one, and alignment rest on both.
"""

import logging
from collections.abc import Callable
from typing import Any

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.base.plugins import FAILURES, Plugin, describe

log = logging.getLogger(__name__)


class PluggedFeature:
    def __init__(self, plugin: Plugin, function: Callable[[Floats, float], Any]) -> None:
        if not callable(function):
            raise TypeError("it is not a function of (window, rate)")
        self._plugin, self._function = plugin, function
        self._widths: dict[tuple[int, float], int] = {}
        self._has_complained = False

    def __call__(self, window: Floats, rate_hz: float, floors: Floats) -> Floats:
        """(channels, samples) -> (channels, values). Where it fails, NaN stops the limb.

        It need not cope with a channel that is silent, below its floor, as a lost one is.
        """
        shape = window.shape[1], rate_hz
        if shape not in self._widths:
            self._widths[shape] = len(self.probe(*shape, 100 * float(floors.mean())))
        values = np.zeros((len(window), self._widths[shape]))
        for channel, signal in enumerate(window):
            try:
                values[channel] = self._values(signal, rate_hz, values.shape[1])
            except FAILURES as error:
                if signal.std() > floors[channel]:
                    values[channel] = np.nan
                    self._complain(error)
        return values

    def probe(self, length: int, rate_hz: float, amplitude: float) -> Floats:
        """Its values for one window that is like noise, and the same on every machine."""
        n = np.arange(length)
        signal = amplitude * np.sin(0.7 * n**2 % 1009) * np.cos(0.31 * n)
        try:
            return self._values(signal, rate_hz)
        except FAILURES as error:
            raise self._plugin.broken(error) from error

    def _values(self, signal: Floats, rate_hz: float, width: int | None = None) -> Floats:
        with np.errstate(all="ignore"):  # a copy, since other features go on to read the window
            values = np.array(self._function(signal.copy(), rate_hz), dtype=np.float64, ndmin=1)
        if values.ndim > 1 or not values.size or width not in (None, values.size):
            raise ValueError(
                f"it gave shape {values.shape}, not one number or a list of one fixed length"
            )
        if not np.isfinite(values).all():
            raise ValueError("it gave a value that is not finite")
        return values

    def _complain(self, error: BaseException) -> None:
        if not self._has_complained:
            log.warning("No decision is made where %s fails (%s).", self._plugin, describe(error))
        self._has_complained = True
