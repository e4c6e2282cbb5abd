"""Excel's workbooks, through openpyxl. A sheet is read as the table of text that it would save."""

import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, time, timedelta
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from myoctl.base.errors import InputError, suggest
from myoctl.base.wording import Option, Remedy
from myoctl.recordings.formats.table import read_text
from myoctl.recordings.libraries import using
from myoctl.recordings.options import ReadOptions, check_expansion, check_size
from myoctl.recordings.recording import Recording
from myoctl.recordings.text.dialect import is_number
from myoctl.recordings.text.lines import Batches, Text

FREE_BYTES = 4 * 2**20  # less than for arrays, since XML costs far more to go through
MOST_ROWS, MOST_SHEETS = 2**20, 200  # the first is Excel's own limit
BATCH = 700  # rows


def recognises(head: bytes, path: Path) -> bool:
    is_office = b"xl/" in head or path.suffix.lower() in (".xlsx", ".xlsm")
    return head.startswith(b"PK\3\4") and is_office


def read(path: Path, options: ReadOptions) -> Recording:
    with using("openpyxl", path, "Excel .xlsx") as openpyxl, path.open("rb") as file:
        with zipfile.ZipFile(file) as archive:
            members = archive.infolist()
        check_expansion(path, sum(member.file_size for member in members), FREE_BYTES)
        # zipfile cannot bound what the other methods unpack to.
        if {each.compress_type for each in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
            raise ValueError("it is not compressed as Excel does it")
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        sheet = _pick_sheet(book.worksheets, path, options)
        recording = read_text(Text(path, partial(_batches, sheet, path)), options)
    kind = "Excel .xlsx" + f" ({recording.format})" * (recording.format != "table")
    notes = [f"the sheet {sheet.title} is read; {Option('stream')} picks another"]
    is_chosen = len(book.worksheets) == 1 or options.stream
    return replace(
        recording, format=kind, inferred=[*recording.inferred, *([] if is_chosen else notes)]
    )


def _pick_sheet(sheets: list[Any], path: Path, options: ReadOptions) -> Any:
    if options.stream:
        choices = {str(k): sheet for k, sheet in enumerate(sheets, 1)}
        choices |= {sheet.title.casefold(): sheet for sheet in sheets}
        if options.stream.casefold() not in choices:
            remedy = suggest(options.stream, [sheet.title for sheet in sheets])
            raise InputError(
                f"{path} has no sheet {options.stream!r} for " + Option("stream") + f". {remedy}"
            )
        return choices[options.stream.casefold()]
    if len(sheets) == 1:
        return sheets[0]
    rows = [
        sum(any(is_number(_text(cell)) for cell in row[:20]) for row in islice(_rows(sheet), 200))
        for sheet in sheets[:MOST_SHEETS]
    ]
    found = [sheet for sheet, count in zip(sheets, rows, strict=False) if count > max(rows) / 2]
    if len(found) > 1:
        names = ", ".join(sheet.title for sheet in found)[:200]
        raise InputError(
            f"{path} has several sheets of numbers ({names})."
            + Remedy("Pick one with " + Option("stream"))
        )
    return (found or sheets)[0]


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # it would pad every row to the size that the sheet claims
    return islice(sheet.iter_rows(values_only=True), MOST_ROWS)


def _batches(sheet: Any, path: Path) -> Batches:
    rows, number, width, cells = _rows(sheet), 1, 0, 0
    while batch := list(islice(rows, BATCH)):
        # A row ends with its last value. What stands beside later rows is a note.
        width = width or max(map(len, batch))
        check_size(path, 0, width)
        check_expansion(
            path, cells := cells + sum(max(len(row), width) for row in batch), FREE_BYTES
        )
        yield number, ["\t".join(map(_text, [*row, *[None] * width][:width])) for row in batch]
        number += len(batch)
    yield number, [""]


def _text(value: Any) -> str:
    if isinstance(value, str):
        return " ".join(value.split())
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, timedelta):
        return str(value.total_seconds())
    return "" if value is None else str(value)
