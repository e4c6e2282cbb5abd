"""EDF(+) and BDF(+), through edfio."""

import logging
import re
import warnings
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import edfio
import numpy as np

from myoctl.base.arrays import Floats
from myoctl.base.errors import InputError
from myoctl.base.files import decode_text
from myoctl.recordings.options import ReadOptions, check_size, choose_rate
from myoctl.recordings.recording import Marker, Recording, Span
from myoctl.recordings.roles import TRIGGER, Channel, Role, judge_by_names
from myoctl.recordings.signals import pick

log = logging.getLogger(__name__)
EDF_MAGIC, BDF_MAGIC = b"0       ", b"\xffBIOSEMI"
# Annotations that are no class, under the names that MNE gives them.
MARKS = GAP_NOTE, PADDING_NOTE = "BAD boundary", "BAD_ACQ_SKIP"
SIMULATED_MAKER = "myoctl simulated"  # ends the header's line on the recording
ENTRY = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\x00]*)")


def recognises(head: bytes, path: Path) -> bool:
    is_edf = head.startswith(EDF_MAGIC) and not re.search(b"[\r\n]", head[:256])
    return is_edf or head.startswith(BDF_MAGIC)


@dataclass(frozen=True)
class _Layout:
    """Where things lie in the file. Read here so that a false header is refused before loading."""

    header_bytes: int
    record_bytes: int
    records: int
    notes: list[slice]  # the annotation channels' bytes within a record


def read(path: Path, options: ReadOptions) -> Recording:
    with path.open("rb") as file:
        is_bdf = file.read(8) == BDF_MAGIC
    try:
        layout = _read_layout(path, width=3 if is_bdf else 2)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # _read_layout has said it better
            edf = (edfio.read_bdf if is_bdf else edfio.read_edf)(path, header_encoding="latin-1")
            return _to_recording(edf, path, layout, "BDF" if is_bdf else "EDF", options)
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
    whole, rest = divmod(size - len(header), sum(lengths))
    if whole == 0 or claimed > whole + 1:
        raise InputError(
            f"{path} is cut short: it holds {whole} data records"
            + (f" of the {claimed} that its header claims" if claimed > 0 else "")
            + ". Copy or export it again."
        )
    if rest or claimed > whole:
        log.warning("%s is cut off in its last record. Using the %d that are whole.", path, whole)
    check_size(path, whole * max(lengths) // width, count)
    notes = [
        slice(sum(lengths[:i]), sum(lengths[: i + 1]))
        for i in range(count)
        if header[257 + 16 * i :].startswith(b"DF Annotations")
    ]
    return _Layout(len(header), sum(lengths), whole, notes)


def _to_recording(
    edf: Any, path: Path, layout: _Layout, kind: str, options: ReadOptions
) -> Recording:
    is_ours = "myoctl" in edf.local_recording_identification.split()
    signals = pick([_channel(signal, kind, is_ours) for signal in edf.signals], path, options)
    if not (rate := signals.rate):
        raise ValueError("it states no rate")
    stored = signals.recording(choose_rate(path, rate, options))
    samples, per_record = stored.samples, round(rate * edf.data_record_duration)

    starts = np.arange(layout.records) * per_record / rate
    clock, notes = _read_annotations(path, layout)
    if edf.reserved.endswith("+D") and len(clock) == layout.records:
        starts = clock
    jumps = np.flatnonzero(np.abs(np.diff(starts) * rate - per_record) > 0.5) + 1

    def sample_at(seconds: float) -> int:
        record = max(int(np.searchsorted(starts, seconds, side="right")) - 1, 0)
        within = min(max((seconds - starts[record]) * rate, 0), per_record)
        return int(record * per_record + round(within))

    spans = [
        Span(sample_at(note.onset), sample_at(note.onset + note.duration), note.text.strip())
        for note in notes
        if note.duration and note.text.strip() and note.text not in MARKS
    ]
    markers = [
        Marker(sample_at(note.onset), note.text.strip())
        for note in notes
        if not note.duration and note.text.strip() and note.text not in MARKS
    ]
    marks = {text: [sample_at(n.onset) for n in notes if n.text == text] for text in MARKS}
    length = max(marks[PADDING_NOTE], default=len(samples))
    if length + per_record < len(samples):
        length = len(samples)  # not padding of the last record: keep it all
    gaps = {*(jumps * per_record).tolist(), *marks[GAP_NOTE]}
    return replace(
        stored,
        samples=samples[:length],
        spans=[span for span in spans if span.stop > span.start],
        markers=markers or signals.triggers(),
        gaps=sorted(gap for gap in gaps if 0 < gap < length),
        name=str(path),
        format=kind + ("+" if "+" in edf.reserved else ""),
        simulated=edf.local_recording_identification.endswith(SIMULATED_MAKER),
    )


def _channel(signal: Any, kind: str, is_ours: bool) -> Channel:
    """What myoctl wrote was chosen once, and is signal whatever its name."""
    name, unit = _text(signal.label), _text(signal.physical_dimension)
    channel = Channel(
        name, unit, partial(getattr, signal, "data"), float(signal.sampling_frequency)
    )
    if is_ours:
        channel.role = Role.SIGNAL
    elif kind == "BDF" and name.lower() == "status":
        # BioSemi keeps the amplifier's own flags above the low 16 bits.
        channel.load, channel.role = lambda: signal.digital & 0xFFFF, Role.MARKER
    elif TRIGGER.fullmatch(name):
        judge_by_names([channel])
        if channel.role is Role.MARKER:
            channel.load = lambda: signal.digital & 0xFFFF if kind == "BDF" else signal.data.round()
    return channel


class _Note(NamedTuple):
    onset: float
    duration: float
    text: str


def _read_annotations(path: Path, layout: _Layout) -> tuple[Floats, list[_Note]]:
    """When each record begins, and the annotations, in seconds after the first record's start.

    edfio gives no record times, and refuses a whole file for one label that is not UTF-8.
    """
    starts, notes = [], []
    with path.open("rb") as file:
        for record, place in product(range(layout.records), layout.notes):
            file.seek(layout.header_bytes + record * layout.record_bytes + place.start)
            for number, entry in enumerate(ENTRY.finditer(file.read(place.stop - place.start))):
                if number == 0 and place is layout.notes[0]:
                    starts.append(float(entry[1]))
                onset, texts = float(entry[1]) - starts[0], filter(None, entry[3].split(b"\x14"))
                notes += [_Note(onset, float(entry[2] or 0), decode_text(text)) for text in texts]
    return np.array(starts) - (starts[0] if starts else 0), sorted(notes)


def _text(field: str) -> str:
    """Headers should be ASCII, but µ and accents come in either common encoding."""
    return decode_text(field.encode("latin-1")).strip()
