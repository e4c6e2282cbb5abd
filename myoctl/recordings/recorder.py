"""Saving a live stream as it comes."""

import logging
import math
import os
from pathlib import Path
from typing import Self

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.base.errors import InputError
from myoctl.recordings.edf_writer import EdfWriter, full_range, sample_bits

log = logging.getLogger(__name__)
PREVIEW_S = 0.25  # of signal, from which the range is chosen
SYNC_S = 0.5
LARGEST = 2.0**23  # the header has eight characters for it
STRONG_EMG_UV = 12_000


class Recorder:
    """Creates a file that does not yet exist. Killed, it leaves all but the last half second."""

    def __init__(
        self,
        path: Path,
        rate: float,
        channels: list[str],
        unit: str,
        resolution: float | None,
        simulated: bool = False,
    ) -> None:
        self.path, self._bits = path, sample_bits(path)
        self._rate, self._channels, self._unit, self._resolution = rate, channels, unit, resolution
        self._simulated = simulated
        self._preview = np.empty((0, len(channels)))
        self._writer: EdfWriter | None = None
        self._synced = 0
        try:
            self._file = path.open("xb")
        except OSError as error:
            raise InputError(f"Cannot create {path}: {error.strerror}. Choose another.") from None

    @property
    def samples(self) -> int:
        return self._writer.samples if self._writer else len(self._preview)

    def append(self, samples: Floats) -> None:
        if self._writer is None:
            self._preview = np.concatenate([self._preview, samples])
            if len(self._preview) >= PREVIEW_S * self._rate:
                self._started()
            return
        self._writer.append(samples)
        if self.samples - self._synced >= SYNC_S * self._rate:
            os.fsync(self._file.fileno())
            self._synced = self.samples

    def annotate(self, start: int, stop: int, label: str) -> None:
        self._started().annotate(start, stop, label)

    def mark_gap(self) -> None:
        if self.samples:
            self._started().mark_gap()

    def close(self) -> None:
        with self._file:
            if not self.samples:
                self.path.unlink()
                return
            writer = self._started()
            writer.finish()
            os.fsync(self._file.fileno())
        if writer.clipped:
            log.warning(
                "%d values were beyond the range of %s, and are clipped.%s",
                writer.clipped,
                self.path,
                " Record to a .bdf file, which has 256 times the range." * (self._bits == 16),
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _started(self) -> EdfWriter:
        if self._writer is None:
            self._writer = EdfWriter(
                self._file,
                bits=self._bits,
                rate=self._rate,
                channels=self._channels,
                unit=self._unit,
                ranges=self._ranges(),
                simulated=self._simulated,
            )
            self._writer.append(self._preview)
        return self._writer

    def _ranges(self) -> list[tuple[float, float]]:
        """The header comes first, so the range must be guessed before any contraction is seen."""
        seen = np.nan_to_num(self._preview, posinf=0, neginf=0)
        top, peak = 2 ** (self._bits - 1), float(np.abs(seen).max())
        step = self._resolution or (1.0 if (seen == seen.round()).all() else 0.0)
        step = min(step, LARGEST / top)
        if step and peak <= top * step and (self._bits == 24 or step >= 0.25):
            return [full_range(step, self._bits)] * len(self._channels)  # the ADC's own counts
        swing = float(np.ptp(seen, axis=0).max()) * 100 if not self._unit else STRONG_EMG_UV
        reach = 10 ** math.ceil(math.log10(swing or 1)) if not self._unit else swing
        reach = min(reach * (16 if self._bits == 24 else 1), LARGEST / 2)
        return [(centre - reach, centre + reach) for centre in np.median(seen, axis=0)]
