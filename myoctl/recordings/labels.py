"""Labels as people keep them, made into repetitions."""

import csv
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoctl.errors import InputError
from myoctl.files import decode_text, read_bytes
from myoctl.recordings.options import ReadOptions
from myoctl.recordings.recording import Marker, Recording, Span

NO_LABEL = ("", "nan", "n/a", "na")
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
    if options.name_pattern:
        spans = [Span(0, len(recording.samples), _class_in_name(path, options.name_pattern))]
    elif events := (Path(options.events) if options.events else None if spans else _bids(path)):
        spans = _read_events(events, recording, options.marker_s)
    elif not spans:
        spans = _spans_of_markers(recording.markers, recording, options.marker_s)
    names = {code_text(code): name for code, name in (options.names or {}).items()}
    renamed = [replace(span, label=names.get(span.label, span.label)) for span in spans]
    return replace(recording, spans=[s for s in renamed if s.label and s.stop > s.start])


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


def name_regex(pattern: str) -> re.Pattern[str]:
    """`R_{rep}_C_{class}` or `{class}/*`, to be matched with the end of a path."""
    if pattern.count("{class}") != 1:
        raise InputError(
            f"--name-pattern {pattern!r} needs one {{class}}, as in R_{{rep}}_C_{{class}}."
        )
    parts = re.split(r"(\{\w*\}|\*)", pattern)
    wild = {"{class}": r"(?P<name>[^/]+?)"}
    body = "".join(wild.get(p, r"[^/]*") if k % 2 else re.escape(p) for k, p in enumerate(parts))
    return re.compile(rf"/{body}(\.\w+)?$", re.IGNORECASE)


def _class_in_name(path: Path, pattern: str) -> str:
    if not (match := name_regex(pattern).search(path.absolute().as_posix())):
        raise InputError(f"{path} does not fit --name-pattern {pattern!r}. Change one of them.")
    return match["name"]


def _bids(path: Path) -> Path | None:
    stem, _, kind = path.stem.rpartition("_")
    events = path.with_name(f"{stem}_events.tsv")
    return events if kind in ("emg", "eeg", "physio") and events.is_file() else None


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
