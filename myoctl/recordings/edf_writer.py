"""Writing EDF+ and BDF+ a record at a time, which edfio cannot. A crash loses only the last."""

import io
import math
import re
import time
import unicodedata
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.base.errors import InputError
from myoctl.base.files import check_writable, write_atomically
from myoctl.recordings.formats.edf import (
    BDF_MAGIC,
    EDF_MAGIC,
    GAP_NOTE,
    PADDING_NOTE,
    SIMULATED_MAKER,
)
from myoctl.recordings.recording import Recording

RECORD_S = 0.25
NOTE_OVERHEAD = 48  # bytes for an annotation's onset, duration and separators
RECORD_COUNT_AT = 236


def sample_bits(path: Path) -> int:
    if path.suffix.lower() not in (".edf", ".bdf"):
        raise InputError(f"{path} names no format. End it in .bdf (24 bits) or .edf (16 bits).")
    return 24 if path.suffix.lower() == ".bdf" else 16


def check_new_recording(path: Path) -> None:
    sample_bits(path)
    check_writable(path)
    if path.exists():
        raise InputError(f"{path} exists, and a recording is never replaced. Name a new file.")


def full_range(step: float, bits: int) -> tuple[float, float]:
    """The physical range in which one count is `step`."""
    return -(2 ** (bits - 1)) * step, (2 ** (bits - 1) - 1) * step


class EdfWriter:
    """The file is valid after every whole record. `finish` adds the last, padded one."""

    def __init__(
        self,
        file: BinaryIO,
        *,
        bits: int,
        rate: float,
        channels: Sequence[str],
        unit: str,
        ranges: Sequence[tuple[float, float]],
        note_bytes: int = 200,
        simulated: bool = False,
    ) -> None:
        self._file, self._width, self._rate = file, bits // 8, rate
        self._per_record, self._duration = _record_shape(rate)
        limits = [(_field(low, math.floor), _field(high, math.ceil)) for low, high in ranges]
        self._low, self._high = np.array(limits, dtype=np.float64).T
        self._top = 2 ** (bits - 1) - 1
        self._note_bytes = 6 * math.ceil((note_bytes + NOTE_OVERHEAD) / 6)
        self._notes: deque[bytes] = deque()
        self._waiting = np.empty((0, len(channels)))
        self._records = 0
        self.samples = self.clipped = 0
        file.write(self._header(channels, unit, limits, simulated))

    def append(self, samples: Floats) -> None:
        self.samples += len(samples)
        rows = np.concatenate([self._waiting, samples])
        whole = len(rows) - len(rows) % self._per_record
        for start in range(0, whole, self._per_record):
            self._write_record(rows[start : start + self._per_record])
        self._waiting = rows[whole:]

    def annotate(self, start: int, stop: int, text: str) -> None:
        """It is written with the next record that has room."""
        rate = self._per_record / float(self._duration)
        text = re.sub("[\x00\x14\x15]", " ", text)  # these delimit annotations
        note = f"+{start / rate:.6f}\x15{(stop - start) / rate:.6f}\x14{text}\x14\x00".encode()
        if len(note) > self._note_bytes - NOTE_OVERHEAD // 2:
            raise InputError(f"The label {text[:40]!r}... is too long to store. Shorten it.")
        self._notes.append(note)

    def mark_gap(self) -> None:
        self.annotate(self.samples, self.samples, GAP_NOTE)

    def finish(self) -> None:
        """Pad with the last sample, and mark the padding so that readers can drop it."""
        if len(self._waiting) or self._notes:
            self.annotate(self.samples, (self._records + 1) * self._per_record, PADDING_NOTE)
        while self._notes:
            rows = self._waiting if len(self._waiting) else self._low[None]
            self._write_record(np.pad(rows, [(0, self._per_record - len(rows)), (0, 0)], "edge"))
            self._waiting = rows[-1:]

    def _write_record(self, rows: Floats) -> None:
        counts = (rows - self._low) / (self._high - self._low) * (2 * self._top + 1) - self._top - 1
        counts = np.nan_to_num(counts, nan=-self._top - 1).round()  # NaN reads back as a rail
        fitted = counts.clip(-self._top - 1, self._top)
        self.clipped += int((fitted != counts).sum())
        words = np.ascontiguousarray(fitted.T, dtype="<i4").view(np.uint8).reshape(-1, 4)
        notes = f"+{self._records * float(self._duration):.7f}\x14\x14\x00".encode()
        while self._notes and len(notes) + len(self._notes[0]) <= self._note_bytes:
            notes += self._notes.popleft()
        self._file.write(words[:, : self._width].tobytes() + notes.ljust(self._note_bytes, b"\0"))
        self._records += 1
        self._file.seek(RECORD_COUNT_AT)
        self._file.write(f"{self._records:<8}".encode())
        self._file.seek(0, io.SEEK_END)
        self._file.flush()

    def _header(
        self, channels: Sequence[str], unit: str, limits: list[tuple[str, str]], simulated: bool
    ) -> bytes:
        kind, count, now = "BDF" if self._width == 3 else "EDF", len(channels), time.localtime()
        month = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"[4 * now.tm_mon - 4 :][:3]
        maker = SIMULATED_MAKER if simulated else "myoctl"
        fields: list[tuple[int, Sequence[object]]] = [
            (80, ["X X X X", f"Startdate {now.tm_mday:02}-{month}-{now.tm_year} X X {maker}"]),
            (8, [time.strftime("%d.%m.%y", now), time.strftime("%H.%M.%S", now)]),
            (8, [256 * (count + 2)]),
            (44, [f"{kind}+C"]),
            (8, [-1, self._duration]),
            (4, [count + 1]),
            (16, [*channels, f"{kind} Annotations"]),
            (80, [""] * (count + 1)),
            (8, [unit] * count + [""]),
            (8, [low for low, _ in limits] + [-1]),
            (8, [high for _, high in limits] + [1]),
            (8, [-self._top - 1] * (count + 1)),
            (8, [self._top] * (count + 1)),
            (80, [""] * (count + 1)),
            (8, [self._per_record] * count + [self._note_bytes // self._width]),
            (32, [""] * (count + 1)),
        ]
        text = "".join(
            _ascii(value)[:size].ljust(size) for size, values in fields for value in values
        )
        return (BDF_MAGIC if kind == "BDF" else EDF_MAGIC) + text.encode()


def write_recording(recording: Recording, path: Path) -> None:
    """Save a whole recording, in the format that the suffix names."""
    bits, data = sample_bits(path), io.BytesIO()
    notes = [(span.start, span.stop, span.label) for span in recording.spans]
    notes += [(gap, gap, GAP_NOTE) for gap in recording.gaps]
    per_record = _record_shape(recording.rate)[0]
    notes_a_record = len(notes) // max(len(recording.samples) // per_record, 1) + 2
    longest = max((len(text.encode()) for *_, text in notes), default=0)
    writer = EdfWriter(
        data,
        bits=bits,
        rate=recording.rate,
        channels=recording.channels,
        unit=recording.unit,
        ranges=[_range_of(column, bits) for column in recording.samples.T],
        note_bytes=notes_a_record * (longest + NOTE_OVERHEAD),
        simulated=recording.simulated,
    )
    for note in sorted(notes):
        writer.annotate(*note)
    for start in range(0, len(recording.samples), 64 * per_record):
        writer.append(recording.samples[start : start + 64 * per_record])
    writer.finish()
    write_atomically(path, data.getvalue())


def _range_of(column: Floats, bits: int) -> tuple[float, float]:
    """Whole numbers are stored exactly where they fit; other values use every bit."""
    finite = column[np.isfinite(column)]
    low, high = float(finite.min(initial=math.inf)), float(finite.max(initial=-math.inf))
    if not len(finite) or ((finite == finite.round()).all() and high - low < 2**bits):
        exact = full_range(1, bits)
        return (
            exact
            if not len(finite) or exact[0] <= low <= high <= exact[1]
            else (low, low + 2**bits - 1)
        )
    return low, max(high, low + 1e-5)


def _record_shape(rate: float) -> tuple[int, str]:
    """Samples a record, and its duration in 8 characters, that together best give the rate."""
    lengths = range(max(round(RECORD_S * rate), 1), max(round(2 * RECORD_S * rate), 1) + 1)
    shapes = [(n, _field(n / rate, round)) for n in lengths]
    return min(shapes, key=lambda shape: round(abs(shape[0] / float(shape[1]) - rate), 10))


def _field(value: float, rounding: Callable[[float], int]) -> str:
    """A number in the header's 8 characters."""
    for decimals in range(6, -1, -1):
        text = f"{rounding(round(value * 10**decimals, 6)) / 10**decimals:.{decimals}f}"
        if len(text) <= 8:
            return text.rstrip("0").rstrip(".") if decimals else text
    raise InputError(f"The value {value:g} is too large for EDF's header. Scale the signal down.")


def stored_label(channel: str) -> str:
    """A channel's name as it reads back from the header."""
    return _ascii(channel)[:16].strip()


def _ascii(value: object) -> str:
    plain = unicodedata.normalize("NFKD", str(value)).encode("ascii", "ignore").decode()
    return re.sub(r"[^ -~]", " ", plain)
