"""Labels as people keep them, made into repetitions."""

import csv
import logging
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoctl.base.errors import InputError
from myoctl.base.files import decode_text, read_bytes
from myoctl.base.wording import Option, Remedy
from myoctl.recordings import bids
from myoctl.recordings.name_pattern import class_in_path
from myoctl.recordings.options import ReadOptions
from myoctl.recordings.recording import Marker, Recording, Span

log = logging.getLogger(__name__)
NO_LABEL = ("", "nan", "n/a", "na", "null")
NO_BYTE = re.compile("[\ud800-\udc7f\udd00-\udfff]")  # surrogates that escape no byte of a name
CLASS_COLUMNS = ("trial_type", "class", "label", "gesture", "description", "value")


def code_text(code: Any) -> str:
    """2.0 is the label 2."""
    text = str(code).strip()
    whole = re.fullmatch(r"\+?(-?\d+)[.,]0*", text)
    return whole[1] if whole else text


def spans_of_column(codes: NDArray[Any], names: Sequence[str] | None = None) -> list[Span]:
    """A label for every sample -> a span for each run. With `names`, the codes index them."""
    if not len(codes):
        return []
    changed = (codes[1:] != codes[:-1]) & ((codes[1:] == codes[1:]) | (codes[:-1] == codes[:-1]))
    starts = [0, *(np.flatnonzero(changed) + 1).tolist()]
    labels = (code_text(names[int(codes[start])] if names else codes[start]) for start in starts)
    runs = map(Span, starts, [*starts[1:], len(codes)], labels)
    return [run for run in runs if run.label.lower() not in NO_LABEL]


def markers_of_trigger(codes: NDArray[Any], names: Sequence[str] | None = None) -> list[Marker]:
    """A marker wherever a trigger channel takes a new value other than 0."""
    return [Marker(s.start, s.label) for s in spans_of_column(codes, names) if s.label != "0"]


def apply_labels(recording: Recording, path: Path, options: ReadOptions) -> Recording:
    spans = list(recording.spans)
    beside = None if spans else bids.sidecar(path, "events")
    if options.name_pattern:
        if (label := class_in_path(path, options.name_pattern)) is None:
            raise InputError(
                f"{path} does not fit "
                + Option("name-pattern", options.name_pattern)
                + "."
                + Remedy("Change one of them")
            )
        if len({span.label for span in spans}) > 1:
            log.warning(
                "%s has labels of its own, but %s makes it all %r.",
                path,
                Option("name-pattern"),
                label,
            )
        spans = [Span(0, len(recording.samples), label)]
    elif events := Path(options.events) if options.events else beside:
        spans = _read_events(events, recording, options.marker_s)
        if not spans and options.events:
            raise InputError(
                f"{events} holds no event with a class."
                + Remedy("Give it a row for each repetition", "leave out " + Option("events"))
            )
        if not spans:
            log.warning("%s holds no event with a class, so it labels nothing.", events)
            spans = _spans_of_markers(recording.markers, recording, options.marker_s)
        if recording.gaps and any(span.stop > recording.gaps[0] for span in spans):
            log.warning(
                "%s has a gap at %g s. The onsets in %s are counted over its samples alone: if "
                "they count the missing time too, the later labels are late.",
                path,
                recording.gaps[0] / recording.rate,
                events,
            )
    elif not spans:
        spans = _spans_of_markers(recording.markers, recording, options.marker_s)
    names = {
        as_typed(code_text(code)): as_typed(name) for code, name in (options.names or {}).items()
    }
    renamed = [replace(s, label=names.get(label := as_typed(s.label), label)) for s in spans]
    return replace(
        recording,
        spans=[span for span in renamed if span.label and span.stop > span.start],
        markers=[replace(marker, label=as_typed(marker.label)) for marker in recording.markers],
    )


def as_typed(label: str) -> str:
    """As a keyboard gives it. macOS stores an accent apart from its letter, and the name of a file
    from Windows may hold bytes that are not UTF-8, which no model could store."""
    data = NO_BYTE.sub("\ufffd", label).encode(errors="surrogateescape")
    return unicodedata.normalize("NFC", data.decode(errors="myoctl.cp1252"))


def _spans_of_markers(
    markers: Sequence[Marker], recording: Recording, seconds: float | None
) -> list[Span]:
    """Each lasts until the next, or for `seconds`, and never across a gap."""
    ends = np.unique([len(recording.samples), *recording.gaps, *(m.sample for m in markers)])
    spans = []
    for marker in markers:
        if 0 <= marker.sample < len(recording.samples):
            stop = int(ends[np.searchsorted(ends, marker.sample, side="right")])
            longest = round(seconds * recording.rate) if seconds else stop
            spans.append(Span(marker.sample, min(stop, marker.sample + longest), marker.label))
    return spans


def _read_events(path: Path, recording: Recording, marker_s: float | None) -> list[Span]:
    lines = decode_text(read_bytes(path, "table of events", 100_000_000)).split("\n")
    first = next(
        (k for k, line in enumerate(lines) if re.search(r"(?i)\bonset\b.*\w|\w.*\bonset\b", line)),
        0,
    )
    delimiter = next((each for each in "\t;," if each in lines[first]), " ")
    table = csv.reader(lines[first:], delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [[cell.strip() for cell in row] for row in table]
    except csv.Error as error:
        raise InputError(f"{path}, line {first + table.line_num}: {error}. Correct it.") from None
    header = [
        re.sub(r"\s*[(\[]s(ec)?[)\]]", "", name.lower()).replace(" ", "_") for name in rows[0]
    ]
    column = next((name for name in CLASS_COLUMNS if name in header), None)
    if "onset" not in header or column is None:
        raise InputError(
            f"{path} has the columns {', '.join(rows[0])[:80]!r}. Name them onset, duration (both "
            "in seconds) and class."
        )
    spans, markers, length = [], [], len(recording.samples)
    for number, row in enumerate(rows[1:], first + 2):
        if not any(row):
            continue
        cells = dict(zip(header, row, strict=False))
        if column not in cells or any(row[len(header) :]):
            raise InputError(
                f"{path}, line {number}: it does not have {len(header)} values. Correct it."
            )
        onset = _seconds(cells.get("onset", ""), path, number)
        blank = cells.get("duration", "").lower() in NO_LABEL
        duration = 0 if blank else _seconds(cells["duration"], path, number)
        start, stop = (round(each * recording.rate) for each in (onset, onset + duration))
        if start >= length or duration < 0:
            raise InputError(
                f"{path}, line {number}: {duration:g} s from {onset:g} s is not within the "
                f"{recording.seconds:g} s of {recording.name}. Give onset and duration in seconds."
            )
        if (label := code_text(cells[column])).lower() in NO_LABEL:
            continue
        if duration:
            spans.append(Span(max(start, 0), min(stop, length), label))
        else:
            markers.append(Marker(start, label))
    return sorted(spans or _spans_of_markers(markers, recording, marker_s), key=lambda s: s.start)


def _seconds(text: str, path: Path, line: int) -> float:
    try:
        if math.isfinite(value := float(text.replace(",", "."))) and abs(value) < 1e12:
            return value
    except ValueError:
        pass
    raise InputError(f"{path}, line {line}: {text!r} is not a number of seconds. Correct it.")
