"""EDF(+) and BDF(+), through edfio."""

import io
import logging
import math
import re
import warnings
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from myoctl.arrays import Floats
from myoctl.errors import InputError
from myoctl.files import decode_text, write_atomically
from myoctl.recordings.recording import Recording, Span
from myoctl.recordings.units import microvolts_per

log = logging.getLogger(__name__)
EDF_MAGIC, BDF_MAGIC = b"0       ", b"\xffBIOSEMI"
NOT_SIGNALS = re.compile(r"status|trig(ger)?s?|events?|markers?|stim?( \d+)?", re.IGNORECASE)


def recognises(head: bytes) -> bool:
    return head.startswith(BDF_MAGIC) or (head.startswith(EDF_MAGIC) and b"\n" not in head[:256])


@dataclass(frozen=True)
class _Layout:
    """Where things lie in the file. Read here so that a false header is refused before loading."""

    header_bytes: int
    record_bytes: int
    records: int
    clock_offset: int | None  # of the first annotation channel, within a record


def read(path: Path) -> Recording:
    with path.open("rb") as file:
        is_bdf = file.read(8) == BDF_MAGIC
    try:
        layout = _read_layout(path, width=3 if is_bdf else 2)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # _read_layout has said it better
            edf = (edfio.read_bdf if is_bdf else edfio.read_edf)(path, header_encoding="latin-1")
            return _to_recording(edf, path, layout, "BDF" if is_bdf else "EDF")
    except InputError:
        raise
    except (ValueError, ArithmeticError, LookupError, UnboundLocalError) as error:
        raise InputError(
            f"{path} has a damaged header or annotation ({str(error)[:80]}). "
            "Copy or export it again."
        ) from None


def _read_layout(path: Path, width: int) -> _Layout:
    size = path.stat().st_size
    with path.open("rb") as file:
        header = file.read(256)
        count = int(header[252:256]) if len(header) == 256 else 1
        header += file.read(256 * max(count, 0))
    if len(header) < 256 * (count + 1):
        raise InputError(f"{path} is cut short inside its header. Copy it again.")
    lengths = [width * int(header[256 + 216 * count + 8 * i :][:8]) for i in range(count)]
    if min(lengths) <= 0 or int(header[184:192]) != len(header):
        raise ValueError("its sizes are impossible")
    claimed = int(header[236:244])  # -1 while a recorder is still writing
    whole, partial = divmod(size - len(header), sum(lengths))
    if whole == 0 or claimed > whole + 1:
        raise InputError(
            f"{path} is cut short: it holds {whole} data records"
            + (f" of the {claimed} that its header claims" if claimed > 0 else "")
            + ". Copy or export it again."
        )
    if partial or claimed > whole:
        log.warning("%s is cut off in its last record. Using the %d that are whole.", path, whole)
    clocks = [i for i in range(count) if header[257 + 16 * i :].startswith(b"DF Annotations")]
    return _Layout(len(header), sum(lengths), whole, sum(lengths[: clocks[0]]) if clocks else None)


def _to_recording(edf: Any, path: Path, layout: _Layout, kind: str) -> Recording:
    signals = _pick_signals(edf.signals, path)
    rate = float(signals[0].sampling_frequency)
    if not 0 < rate < math.inf:
        raise ValueError(f"its rate is {rate}")
    scales = [microvolts_per(_text(signal.physical_dimension)) for signal in signals]
    per_record = signals[0].samples_per_data_record
    samples = np.empty((layout.records * per_record, len(signals)))
    for column, (signal, scale) in enumerate(zip(signals, scales, strict=True)):
        samples[:, column] = signal.data * (scale or 1)

    starts = np.arange(layout.records) * per_record / rate
    if edf.reserved.endswith("+D") and layout.clock_offset is not None:
        starts = _record_starts(path, layout, layout.clock_offset)
    jumps = np.flatnonzero(np.abs(np.diff(starts) * rate - per_record) > 0.5) + 1

    def sample_at(seconds: float) -> int:
        record = max(int(np.searchsorted(starts, seconds, side="right")) - 1, 0)
        within = min(max((seconds - starts[record]) * rate, 0), per_record)
        return int(record * per_record + round(within))

    spans = [
        Span(sample_at(note.onset), sample_at(note.onset + note.duration), note.text.strip())
        for note in edf.annotations
        if note.duration and note.text.strip()
    ]
    return Recording(
        samples=samples,
        rate=rate,
        channels=[_text(signal.label) for signal in signals],
        unit="uV" if all(scales) else "",
        spans=[span for span in spans if span.stop > span.start],
        gaps=(jumps * per_record).tolist(),
        name=str(path),
        format=kind + ("+" if "+" in edf.reserved else ""),
        left_out=[_text(s.label) for s in edf.signals if not any(s is kept for kept in signals)],
    )


def _pick_signals(signals: list[Any], path: Path) -> list[Any]:
    """The voltages, if any channel states one, at the rate that most of them share."""
    candidates = [s for s in signals if not NOT_SIGNALS.fullmatch(s.label.strip())]
    voltages = [s for s in candidates if microvolts_per(_text(s.physical_dimension))]
    candidates = voltages or candidates
    if not candidates:
        raise InputError(f"{path} holds no signal channel. Export it again with its signals.")
    counts = Counter(signal.sampling_frequency for signal in candidates)
    rate = max(counts, key=lambda rate: (counts[rate], rate))
    return [signal for signal in candidates if signal.sampling_frequency == rate]


def _record_starts(path: Path, layout: _Layout, offset: int) -> Floats:
    """When each record of a discontinuous file begins, in seconds after the first."""
    starts = np.empty(layout.records)
    with path.open("rb") as file:
        for record in range(layout.records):
            file.seek(layout.header_bytes + record * layout.record_bytes + offset)
            starts[record] = float(file.read(64).partition(b"\x14")[0])
    return starts - float(starts[0])


def _text(field: str) -> str:
    """Headers should be ASCII, but µ and accents come in either common encoding."""
    return decode_text(field.encode("latin-1")).strip()


def write(recording: Recording, path: Path) -> None:
    """Save as BDF+. The recording must last a whole number of seconds, at a whole rate."""
    signals = [
        edfio.BdfSignal(column, recording.rate, label=label, physical_dimension=recording.unit)
        for column, label in zip(recording.samples.T, recording.channels, strict=True)
    ]
    notes = [
        edfio.EdfAnnotation(s.start / recording.rate, (s.stop - s.start) / recording.rate, s.label)
        for s in recording.spans
    ]
    data = io.BytesIO()
    edfio.Bdf(signals, annotations=notes).write(data)
    write_atomically(path, data.getvalue())
