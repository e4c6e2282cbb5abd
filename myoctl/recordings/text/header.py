"""Where a table's rows begin, and what the lines above them say of its columns."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from myoctl.base.errors import InputError
from myoctl.recordings.clocks import is_round
from myoctl.recordings.options import ReadOptions, check_size
from myoctl.recordings.rate_words import name_and_rate, rate_in_cell, rates_above, tells_a_rate
from myoctl.recordings.roles import Channel, Role, suspicion
from myoctl.recordings.signals import Beside
from myoctl.recordings.text.dialect import Dialect, is_blank, is_missing, is_number, is_time, sniff
from myoctl.recordings.text.lines import Text
from myoctl.recordings.units import is_unit, name_and_unit

ONLY_NUMBERS = re.compile(r"(?!.*\d[-.]\d+[-.]\d{2,4}\W*$)[-+,;|.\s]*\d[-+,;|.\s\deE]*")  # no date


@dataclass(eq=False)
class Column(Channel):
    cells: Sequence[str] = ()  # of the first rows, without those that are missing
    is_time_of_day: bool = False


@dataclass
class Table:
    """What is known of it before its rows are read. A vendor's entry may amend any of it."""

    rows: Text
    dialect: Dialect
    columns: list[Column]
    title: list[str]  # the lines above the names
    heading: str | None  # the last line above the rows
    rate: float | None = None
    guessed_rate: float | None = None
    beside: Beside = "unstated"
    wraps_at: int | None = None  # if the first column counts the samples
    claimed_rows: int = 0
    events: list[tuple[float, str]] = field(default_factory=list)  # seconds and label
    notes: list[str] = field(default_factory=list)


def find_table(text: Text, options: ReadOptions, dialect: Dialect | None = None) -> Table:
    lines = text.head()
    dialect = dialect or sniff(text.path, lines, options.decimal)
    rows = {
        k: dialect.split(line)
        for k, line in enumerate(lines)
        if not is_blank(line) and not tells_a_rate(line)
    }
    numeric = _numeric_columns(text, list(rows.values()))
    body = _start_of_body(rows, numeric)
    above = {
        k: dialect.split(line.lstrip("#% "))
        for k, line in enumerate(lines[:body])
        if line.strip(' \t,;|"#%') and not tells_a_rate(line)
    }
    named = _row_of_names(above, numeric, set(rows))
    rates = _lone_rates({k: row for k, row in above.items() if k in rows}, named, options)
    least = 1 if named >= 0 else sum(numeric) // 2 + 1
    damaged = (
        k
        for k in rows
        if named < k < body
        and k not in rates
        and (_count(rows[k]) >= least or ONLY_NUMBERS.fullmatch(lines[k]))
    )
    first = next(damaged, body)
    under = [row for k, row in above.items() if 0 <= named < k < first]
    data = [row for k, row in rows.items() if k >= body and len(row) <= len(numeric) + 1]
    columns = [
        _column(k, above.get(named), under, [row[k] for row in data if k < len(row)], dialect)
        for k in range(len(numeric))
    ]
    stated, suggested = rates_above(lines[:first], dialect.delimiter)
    ends = {found[1] for c in columns if (found := re.search(r"\((\d{3,5}(\.\d+)?)\)$", c.name))}
    # As in `Biceps (2000)`, or on a line of its own.
    guesses = [float(each) for each in ends or rates.values() if 50 <= float(each) <= 1e5]
    return Table(
        text.between(text.start + first),
        dialect,
        columns,
        title=lines[: named if named >= 0 else first],
        heading=next((line for line in reversed(lines[:first]) if not is_blank(line)), None),
        rate=stated,
        guessed_rate=suggested or (guesses[0] if len(guesses) == 1 else None),
    )


def _lone_rates(above: dict[int, list[str]], named: int, options: ReadOptions) -> dict[int, float]:
    """Before any names, a lone number may be the rate. Other numbers are data, even if damaged."""
    lone = {k: cells[0] for k, row in above.items() if len(cells := [c for c in row if c]) == 1}
    rates = {k: _float(cell) for k, cell in lone.items() if is_number(cell)}
    return {
        k: rate
        for k, rate in rates.items()
        if k < named or (named < 0 and ((is_round(rate) and rate >= 100) or rate == options.rate))
    }


def _count(row: list[str]) -> int:
    return sum(map(is_number, row))


def _float(text: str) -> float:
    with suppress(ValueError):
        return float(text.replace(",", "."))
    return 0


def _numeric_columns(text: Text, rows: list[list[str]]) -> list[bool]:
    if not (data := [row for row in rows if any(map(is_number, row))]):
        raise InputError(f"{text.path} holds no rows of numbers. Export it again.")
    widths = [len(row) for row in data]
    width = Counter(widths[-200:]).most_common(1)[0][0]
    if widths.count(widths[0]) >= 10 and widths == sorted(widths, reverse=True):
        width = widths[0]  # slower columns end early
    check_size(text.path, 0, width)
    data = [row for row in data if len(row) == width]
    sample = data[:: len(data) // 100 + 1]
    cells = ([c for c in column if not is_missing(c)] for column in zip(*sample, strict=True))
    return [_count(each) >= len(each) / 2 and _count(each) > 0 for each in cells]


def _start_of_body(rows: dict[int, list[str]], numeric: list[bool]) -> int:
    """The first of three sound rows in a row, or of as many as there are."""

    def is_sound(row: list[str]) -> bool:
        cells = [c for c, number in zip(row, numeric, strict=False) if number]
        filled = [cell for cell in cells if not is_missing(cell)]
        complete = len(cells) == sum(numeric) and not any(row[len(numeric) :])
        return complete and _count(filled) == len(filled) and len(filled) > 0

    run: list[int] = []
    best = run
    for k, row in rows.items():
        run = [*run, k] if is_sound(row) and (run or not _counts_columns(row)) else []
        if len(best := max(best, run, key=len)) == 3:
            break
    return best[0] if best else max(rows) + 1


def _row_of_names(above: dict[int, list[str]], numeric: list[bool], plain: set[int]) -> int:
    """The index of its line, or -1. A title padded with delimiters has too few cells."""
    fitting = [
        k
        for k, row in above.items()
        if all(suspicion(c) is Role.MARKER for c in row[len(numeric) :] if c)  # may stay empty
        and len(row) >= sum(numeric)
        and len(list(filter(None, row))) >= max(sum(numeric) - 1, min(len(numeric), 2))
        and (_count(row) <= sum(numeric) / 2 or _counts_columns(row))
        and not all(rate_in_cell(c) or re.fullmatch(r"[\d.,]+ s|\W*", c) for c in row)
    ]
    if len(fitting) > 1 and _are_units(above[fitting[-1]]):
        fitting.pop()
    words = [k for k in fitting if not _count(above[k]) or _counts_columns(above[k])]
    # Words far above are a title, unless the rows between are their units, rates or damage.
    named = (words or fitting or [-1])[-1]
    between = [row for k, row in above.items() if k > named]
    is_title = len(between) > 6 or (
        named not in plain and any(k > named for k in above.keys() - plain)
    )
    return -1 if is_title else named


def _counts_columns(row: list[str]) -> bool:
    """Names such as 0,1,2,3, or time,1,2,3."""
    numbers = [cell for cell in row if is_number(cell)]
    counts = [[str(k + start) for k in range(len(numbers))] for start in (0, 1)]
    return numbers in counts and (len(numbers) > 2 or not (is_number(row[0]) or is_time(row[0])))


def _are_units(row: list[str]) -> bool:
    units = [cell.strip("()[]") for cell in row if cell.strip("-\u2013")]
    return sum(map(is_unit, units)) >= len(units) / 2


def _column(
    index: int, names: list[str] | None, under: list[list[str]], cells: list[str], dialect: Dialect
) -> Column:
    title, rate = name_and_rate(names[index] if names and index < len(names) else "")
    name, unit = name_and_unit(title)
    for row in (row for row in under if index < len(row)):
        if found := rate_in_cell(row[index]):
            rate = found
        elif _are_units(row):
            unit = unit or row[index].strip("()[]")
    filled = [cell for cell in cells if not is_missing(cell)]
    column = Column(name or f"column {index + 1}", unit, rate=rate, named=bool(name), cells=filled)
    values = []
    for cell in filled[:: 1 if name else 10]:  # only a name raises a suspicion to look into
        with suppress(ValueError):
            values.append(dialect.number(cell))
    column.load = partial(np.array, values)
    sample = filled[:: len(filled) // 50 + 1]
    if sum(map(is_time, sample)) > len(sample) / 2:
        column.role, column.unit, column.is_time_of_day = Role.TIME, "s", True
    elif not any(cells) or _count(sample) < len(sample) / 2:
        role = suspicion(name)
        other = Role.TEXT if filled else Role.EMPTY
        column.role = role if role in (Role.LABEL, Role.MARKER) else other
    return column
