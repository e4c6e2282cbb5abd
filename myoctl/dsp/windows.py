"""The causal front end: samples in any chunks in, filtered and checked windows out."""

from collections.abc import Iterator
from typing import Self

import msgspec
import numpy as np

from myoctl.base.arrays import Bools, Floats
from myoctl.dsp.filters import Filter
from myoctl.dsp.health import Health, HealthLimits
from myoctl.dsp.hum import Hum, HumRemover
from myoctl.dsp.ring import RingBuffer


class Framing(msgspec.Struct, frozen=True):
    """The filter and the windows, as designed for one rate."""

    rate_hz: float
    window: int  # samples
    step: int
    band_hz: tuple[float, float]
    mains_hz: float  # 0 with no notch
    sos: list[list[float]]

    @property
    def step_s(self) -> float:
        return self.step / self.rate_hz


class Windower:
    """Buffers raw samples, and filters them a step at a time.

    All arithmetic happens when a window completes, so nothing depends on how the input was cut.
    """

    def __init__(self, framing: Framing, limits: HealthLimits, hum: Hum | None = None) -> None:
        self._channels = channels = len(limits.baseline)
        self._window, self._step = framing.window, framing.step
        self._raw = RingBuffer(channels, framing.window)
        self._filtered = np.zeros((channels, framing.window))
        self._filter = Filter(
            np.array(framing.sos), channels, framing.window, framing.mains_hz / framing.rate_hz
        )
        self._health = Health(limits)
        self._hum = hum and HumRemover(hum, framing.rate_hz, framing.window, framing.step)
        self.samples, self.raw = 0, self._raw.window()  # the last window as it came
        self.restart()

    def restart(self) -> None:
        """Forget the signal so far, so that no window spans a gap. `samples` counts on."""
        self._due = self._window
        self._unstarted: Bools | None = np.ones(self._channels, dtype=bool)
        self._health.reset()
        if self._hum:
            self._hum.restart()

    def take_over(self, other: Self) -> None:
        if self._hum and other._hum:
            self._hum.take_over(other._hum)

    @property
    def faults(self) -> dict[str, list[int]]:
        """What was wrong with the last window, as a decision gives it."""
        faults = self._health.faults
        return faults | {"hum": []} if self._hum and self._hum.alert else faults.copy()

    def push(self, samples: Floats) -> Iterator[tuple[Floats, Bools | None]]:
        """Take (n, channels) samples; yield each completed window and its bad channels, if any.

        A window is (channels, length), zero on bad channels, and valid until the next one.
        """
        while len(samples):
            block, samples = samples[: self._due], samples[self._due :]
            self._raw.write(block.T)
            self.samples += len(block)
            self._due -= len(block)
            if self._due == 0:
                self._due = self._step
                yield self._complete_window()

    def _complete_window(self) -> tuple[Floats, Bools | None]:
        self.raw = raw = self._raw.window()
        bad, window = self._health.check(raw), self._filtered
        self._filter.advance(raw[:, -self._step :], window)
        if bad is not None or self._unstarted is not None:
            self._mend(raw, bad)
        return self._hum.clean(window, bad) if self._hum else window, bad

    def _mend(self, raw: Floats, bad: Bools | None) -> None:
        """Silence bad channels, and start the filter afresh on those that are new or back."""
        window = self._filtered
        if self._unstarted is not None:
            back = self._unstarted if bad is None else self._unstarted & ~bad
            window[back] = self._filter.start(raw, back)
        if bad is not None:
            window[bad] = 0
        self._unstarted = bad
