"""Plain tables: one row a sample, one column a channel."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.base.errors import InputError, suggest
from myoctl.recordings.labels import markers_of_trigger, spans_of_column
from myoctl.recordings.options import ReadOptions, check_size, choose_rate
from myoctl.recordings.recording import Recording
from myoctl.recordings.text import columns
from myoctl.recordings.text.dialect import Dialect, is_blank, is_number, sniff
from myoctl.recordings.text.lines import first_lines, head_text
from myoctl.recordings.text.rows import Layout, read_rows
from myoctl.recordings.units import microvolts_per, note_on_units

STATED_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs\b)\W*(?:hz\W*)?(\d+(?:\.\d+)?)(?![\d.]|,\d)\s*(k?)",
    re.IGNORECASE,
)


@dataclass
class Column:
    index: int
    name: str  # empty with no header
    unit: str
    numeric: bool
    role: str  # see `columns.role_of`

    @property
    def title(self) -> str:
        return self.name or f"column {self.index + 1}"


def recognises(head: bytes, path: Path) -> bool:
    return bool(re.search(r"\d", head_text(head)))


def read(path: Path, options: ReadOptions, title_lines: int = 0) -> Recording:
    lines = [""] * title_lines + first_lines(path, title_lines + 600)[title_lines:]
    dialect = sniff(path, lines, options.decimal)
    first, table = _find_columns(path, lines, dialect)
    check_size(path, 0, len(table))
    label = _named_label(path, table, options.label_column)
    numbers = [c for c in table if c.numeric and c.role in ("signal", "time")]
    texts = [c for c in table if c.role in ("label", "marker")]
    if not numbers:
        raise InputError(f"{path} has no column of signal. Export it again, with its channels.")
    header = next((line for line in reversed(lines[:first]) if not is_blank(line)), None)
    layout = Layout(
        dialect,
        first + 1,
        len(table),
        [c.index for c in numbers],
        [c.index for c in texts],
        ragged=not table[-1].numeric and table[-1].role != "label",
        interpret=lambda line, _: None if line == header else line,  # files laid end to end
    )
    rows = read_rows(path, layout, options.skip_damaged)
    values = {column.index: rows.values[:, k] for k, column in enumerate(numbers + texts)}

    if len(rows.values) < 2:
        raise InputError(f"{path} holds fewer than two rows of numbers. Export it again.")
    inferred = _infer_roles(numbers, values)
    if label is None and options.label_column is None:
        label = _infer_label(path, table, values, inferred)
    elif label and options.label_column is None and columns.role_of(label.name) != "label":
        inferred.append(f"the words in {label.title} are taken for labels; see --label-column")
    stated, gaps = _rate(table, values, lines[:first], options, inferred)
    rate = choose_rate(path, stated, options)
    signals = [c for c in numbers if c.role == "signal"]
    scales = [microvolts_per(c.unit) for c in signals]
    inferred += note_on_units([column.title for column in signals], scales)
    samples = np.empty((len(rows.values), len(signals)))
    for k, (column, scale) in enumerate(zip(signals, scales, strict=True)):
        np.multiply(values[column.index], scale or 1, out=samples[:, k])
    marker = next((c for c in texts if c.role == "marker"), None)
    return Recording(
        samples=samples,
        rate=rate,
        channels=[column.title for column in signals],
        unit="uV" if any(scales) else "",
        spans=spans_of_column(values[label.index], rows.texts if label in texts else None)
        if label
        else [],
        markers=markers_of_trigger(values[marker.index], rows.texts) if marker else [],
        gaps=sorted({*rows.gaps, *gaps}),
        format="table",
        left_out=[c.title for c in table if c.role != "signal" and (c.name or c.numeric)],
        inferred=inferred,
    )


def _find_columns(path: Path, lines: list[str], dialect: Dialect) -> tuple[int, list[Column]]:
    """The index of the first line of data, and the columns as their names and cells show them."""
    rows = {k: dialect.split(line) for k, line in enumerate(lines) if not is_blank(line)}
    late = [row for row in list(rows.values())[-200:] if any(map(is_number, row))]
    if not late:
        raise InputError(f"{path} holds no rows of numbers. Export it again.")
    width = Counter(map(len, late)).most_common(1)[0][0]
    late = [row for row in late if len(row) == width]
    numeric = [sum(is_number(row[c]) for row in late) >= len(late) / 2 for c in range(width)]
    # A row that is mostly numbers is data, even if damaged: it must not pass for a title.
    first = next(
        (
            k
            for k, row in rows.items()
            if sum(map(is_number, row)) > sum(numeric) / 2 and not _counts_columns(row)
        ),
        len(lines),
    )
    earlier = [k for k in rows if k < first][-2:]
    if len(earlier) == 2 and _fits(rows[earlier[0]], numeric):
        names, between = (rows[k] for k in earlier)
        if any(map(is_number, between)) and not (
            _counts_columns(between) or any(map(is_number, names))
        ):
            first = earlier[1]  # what stands between the names and the data is a damaged row
    above = [line.lstrip("#% ") for line in lines[:first] if line.strip(' \t,;|"')]
    headers = [row for row in map(dialect.split, above[-2:]) if _fits(row, numeric)]
    units = headers.pop() if len(headers) == 2 and _are_units(headers[-1]) else []
    names = headers[-1] if headers and (units or _fits(dialect.split(above[-1]), numeric)) else []

    table: list[Column] = []
    for index in range(width):
        name, unit = columns.name_and_unit(names[index] if index < len(names) else "")
        unit = unit or (units[index].strip("()[]") if index < len(units) else "")
        role = columns.role_of(name) if names else "signal"
        if not numeric[index] and role in ("signal", "time"):
            words = any(
                re.search(r"[^\W\d]", row[index]) and not re.search(r"\d:\d", row[index])
                for row in late
            )
            role = (
                "label"
                if words and not any(c.role == "label" for c in table) and role == "signal"
                else "other"
            )
        table.append(Column(index, name, unit, numeric[index], role))
    return first, table


def _fits(row: list[str], numeric: list[bool]) -> bool:
    """Could it be the names? A title padded with delimiters has too few."""
    filled = len(list(filter(None, row)))
    return (
        not any(row[len(numeric) :])
        and filled >= max(sum(numeric) - 1, min(len(numeric), 2))
        and len(row) >= sum(numeric)
    )


def _counts_columns(row: list[str]) -> bool:
    """Names such as 0,1,2,3, or time,1,2,3."""
    numbers = [cell for cell in row if is_number(cell)]
    counts = [[str(k + start) for k in range(len(numbers))] for start in (0, 1)]
    return numbers in counts and (len(numbers) > 2 or not is_number(row[0]))


def _are_units(row: list[str]) -> bool:
    units = [cell.strip("()[]") for cell in row if cell.strip("-\u2013")]
    known = sum(bool(microvolts_per(u)) or u.lower() in columns.TIME_UNITS for u in units)
    return known >= len(units) / 2


def _named_label(path: Path, table: list[Column], chosen: str | int | None) -> Column | None:
    """The label column that the user or the header names."""
    labels = [column for column in table if column.role == "label"]
    if chosen is None:
        if len(labels) > 1:
            raise _ambiguous(path, labels)
        return labels[0] if labels else None
    for column in labels:
        column.role = "other"
    wanted = str(chosen).lower()
    if wanted == "none":
        return None
    by_name = {c.name.lower(): c for c in table if c.name} | {"last": table[-1]}
    choices = {str(c.index + 1): c for c in table} | by_name
    if wanted not in choices:
        remedy = suggest(wanted, by_name) if len(by_name) > 1 else f"Give 1 to {len(table)}."
        raise InputError(f"{path} has no column {chosen!r} for --label-column. {remedy}")
    choices[wanted].role = "label"
    return choices[wanted]


def _infer_roles(numbers: list[Column], values: dict[int, Floats]) -> list[str]:
    """Counters and clocks that no name gave away."""
    inferred = []
    for column in numbers:
        if (
            column.role == "time"
            and column.name.lower() in ("t", "x")
            and not columns.rises(values[column.index])
            and len(values[column.index]) > 10
        ):
            column.role = "signal"
        elif column.role == "signal" and len(numbers) > 1 and not microvolts_per(column.unit):
            if columns.counts_up(values[column.index]):
                column.role = "other"
                inferred.append(f"{column.title} counts the rows, and is left out")
            elif column in (numbers[0], numbers[-1]) and columns.rises(values[column.index]):
                column.role = "time"
    return inferred


def _infer_label(
    path: Path, table: list[Column], values: dict[int, Floats], inferred: list[str]
) -> Column | None:
    signals = [c for c in table if c.role == "signal"]
    found = [c for c in signals if not c.name and columns.holds_codes(values[c.index])]
    if len(found) > 1 or (found and found[0] not in (signals[0], signals[-1])):
        raise _ambiguous(path, found)
    for column in found:
        column.role = "label"
        inferred.append(
            f"{column.title} is taken for labels; --label-column none keeps it as signal"
        )
    return found[0] if found else None


def _ambiguous(path: Path, found: list[Column]) -> InputError:
    return InputError(
        f"{path}: the labels may be in {' or '.join(column.title for column in found)}. Say which "
        "with --label-column, or give --label-column none."
    )


def _rate(
    table: list[Column],
    values: dict[int, Floats],
    title: list[str],
    options: ReadOptions,
    inferred: list[str],
) -> tuple[float | None, list[int]]:
    stated = STATED_RATE.search("\n".join(title))
    in_title = float(stated[1]) * (1000 if stated[2] else 1) if stated else None
    for column in table:
        if column.role == "time" and column.numeric:
            rate, gaps, unit = columns.clock(values[column.index], column.unit or column.name)
            if rate and unit not in (column.unit, column.name):
                counts = columns.counts_up(values[column.index])  # milliseconds, or just rows?
                if in_title or (counts and options.rate):
                    return in_title, gaps
                inferred.append(
                    f"the times in {column.title!r} are read as {unit}, which gives {rate:g} Hz"
                    + "; if they only count the rows, give --rate" * counts
                )
            return in_title or rate, gaps
    return in_title, []
