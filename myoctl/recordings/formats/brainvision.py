"""BrainVision, through MNE: a header (.vhdr), the samples (.eeg) and the markers (.vmrk)."""

import logging
import re
from pathlib import Path
from typing import Any

from myoctl.base.errors import InputError
from myoctl.base.files import decode_text, read_bytes
from myoctl.recordings.libraries import beside, using
from myoctl.recordings.options import ReadOptions, check_size, choose_rate
from myoctl.recordings.recording import Marker, Recording, Span
from myoctl.recordings.signals import keep_signals
from myoctl.recordings.units import microvolts_per

log = logging.getLogger(__name__)
MAGIC = re.compile(rb"(?i)\W{0,3}Brain ?Vision .{0,40}(Header|Marker) File")
WIDTHS = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
NO_CLASS = ("New Segment", "SyncStatus", "Bad Interval", "DC Correction", "Time 0")
MAX_TEXT_BYTES = 50_000_000


def recognises(head: bytes, path: Path) -> bool:
    is_samples = path.suffix.lower() in (".eeg", ".dat", ".seg")
    return bool(MAGIC.match(head)) or (is_samples and path.with_suffix(".vhdr").is_file())


def read(path: Path, options: ReadOptions) -> Recording:
    if not (header := path.with_suffix(".vhdr")).is_file():
        raise InputError(f"{path} is part of a BrainVision recording. Put {header.name} beside it.")
    text = decode_text(read_bytes(header, "BrainVision header", MAX_TEXT_BYTES))
    with using("mne", header, "BrainVision") as mne:
        stated: dict[str, str] = {}
        for key, value in re.findall(r"(?m)^(\w+) *=(.*)", text):
            stated.setdefault(key.lower(), value.strip())
        count = _check_claims(header, stated)
        units = [[*stated[f"ch{k + 1}"].split(","), "", "", ""][3] or "µV" for k in range(count)]
        raw = mne.io.read_raw_brainvision(header, verbose="error")
        samples = raw.get_data().T
        # MNE gives volts where it knows the unit as a voltage, and else what is stored.
        known = ("V", "mV", "µV", "uV", "nV")
        units = ["V" if unit in known and microvolts_per(unit) else unit for unit in units]
        rate = float(f"{raw.info['sfreq']:.9g}")
        spans, markers, gaps = _events(raw.annotations, rate, len(samples))
    stored = Recording(
        samples=samples,
        rate=choose_rate(header, rate, options),
        channels=list(raw.ch_names),
        spans=spans,
        markers=markers,
        gaps=gaps,
        format="BrainVision",
    )
    return keep_signals(stored, units, header, options)


def _check_claims(header: Path, stated: dict[str, str]) -> int:
    """Returns the number of channels."""
    data, count = beside(header, stated["datafile"]), int(stated["numberofchannels"])
    if stated.get("markerfile"):
        read_bytes(beside(header, stated["markerfile"]), "table of markers", MAX_TEXT_BYTES)
    width = WIDTHS.get(stated.get("binaryformat", ""), 1)
    held, partial = divmod(data.stat().st_size, count * width)
    check_size(header, held, count)
    by_channel = stated.get("dataorientation", "").upper() == "VECTORIZED"
    claimed = int(stated.get("datapoints", 0))
    if claimed > held + (not by_channel) or (partial and by_channel):
        raise ValueError(f"cut short: {data.name} holds {held:,} samples")
    if partial and width > 1:
        log.warning("%s is cut off in its last row. Using the %d that are whole.", data, held)
    return count


def _events(notes: Any, rate: float, length: int) -> tuple[list[Span], list[Marker], list[int]]:
    spans, markers, gaps = [], [], set()
    for onset, duration, text in zip(notes.onset, notes.duration, notes.description, strict=True):
        kind, _, label = str(text).partition("/")
        start, stop = round(onset * rate), round((onset + duration) * rate)
        label = " ".join(label.split()) or kind
        if kind == "New Segment" and 0 < start < length:
            gaps.add(start)
        elif kind not in NO_CLASS and stop - start > 1:
            spans.append(Span(start, min(stop, length), label))
        elif kind not in NO_CLASS:
            markers.append(Marker(start, label))
    return spans, markers, sorted(gaps)
