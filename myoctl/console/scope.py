"""The raw signal, thinned to what a screen can show."""

import threading
from collections import deque
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from myoctl.base.arrays import Floats

COLUMN_S, SHOWN_S = 0.01, 4.0
OFFSET_S = 1.0  # how slowly an electrode's offset is followed
SPECTRUM_S, SEGMENT_S, EVERY_S, HIGHEST_HZ = 1.0, 0.25, 0.25, 500.0
LARGEST = 1e30  # fits the page's 32-bit floats


def spectrum(samples: Floats, rate: float) -> tuple[Floats, Floats]:
    """Welch's estimate. (n, channels) -> frequencies, and (channels, frequencies) power a Hz."""
    size = max(round(SEGMENT_S * rate), 4)
    segments = sliding_window_view(samples.T, size, axis=1)[:, :: size // 2]
    taper = np.hanning(size)
    lines = np.fft.rfft((segments - segments.mean(axis=2, keepdims=True)) * taper)
    power = 2 * (np.abs(lines) ** 2).mean(axis=1) / (rate * (taper**2).sum())
    return np.fft.rfftfreq(size, 1 / rate).astype(np.float64), power


class Scope:
    """One thread adds, and another reads. Only the offset is taken out, so hum shows."""

    def __init__(self, rate: float, channels: int) -> None:
        self._rate, self._size = rate, max(round(COLUMN_S * rate), 1)
        self.column_s = self._size / rate
        self.spectrum: dict[str, Any] | None = None
        self._columns: deque[bytes] = deque(maxlen=round(SHOWN_S / self.column_s))
        self._count, self._lock = 0, threading.Lock()
        self._spare = self._recent = np.empty((0, channels))
        self._unanalysed: list[Floats] = []
        self._offsets: Floats | None = None

    def add(self, samples: Floats) -> None:
        rows = np.concatenate([self._spare, np.nan_to_num(samples).clip(-LARGEST, LARGEST)])
        whole = len(rows) // self._size * self._size
        rows, self._spare = rows[:whole], rows[whole:]
        if not whole:
            return
        mean = rows.mean(axis=0)
        offsets = mean if self._offsets is None else self._offsets
        self._offsets = offsets + (mean - offsets) * min(whole / self._rate / OFFSET_S, 1)
        groups = (rows - self._offsets).reshape(-1, self._size, rows.shape[1])
        extremes = np.stack([groups.min(axis=1), groups.max(axis=1)], axis=2).astype("<f4")
        with self._lock:
            self._columns.extend(column.tobytes() for column in extremes)
            self._count += len(extremes)
        self._analyse(rows)

    def since(self, count: int) -> tuple[bytes, int]:
        """The columns after the first `count`, as far as they are kept, and the count now.
        A column is each channel's lowest and highest value."""
        with self._lock:
            new = min(self._count - count, len(self._columns))
            return b"".join(self._columns[-k] for k in range(new, 0, -1)), self._count

    def _analyse(self, rows: Floats) -> None:
        self._unanalysed.append(rows)
        if sum(map(len, self._unanalysed)) < max(EVERY_S * self._rate, 4):
            return
        kept = max(round(SPECTRUM_S * self._rate), 4)
        self._recent = np.concatenate([self._recent, *self._unanalysed])[-kept:]
        self._unanalysed = []
        frequencies, power = spectrum(self._recent, self._rate)
        decibels = 10 * np.log10(power[:, (frequencies > 0) & (frequencies <= HIGHEST_HZ)] + 1e-30)
        self.spectrum = {
            "step_hz": float(frequencies[1]),
            "typical": np.median(decibels, axis=0).round(1).tolist(),
            "strongest": decibels.max(axis=0).round(1).tolist(),
        }
