"""Reading a table's rows, a batch at a time. No damaged row passes unnoticed."""

import logging
import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.base.errors import InputError
from myoctl.base.wording import Option, Remedy
from myoctl.recordings.clocks import seconds_of
from myoctl.recordings.options import check_size
from myoctl.recordings.text.dialect import MISSING, Dialect, is_blank, is_missing
from myoctl.recordings.text.lines import Text

log = logging.getLogger(__name__)
SAFE_TO_SKIP = 0.1  # of the rows. More than that is no accident, but a layout that is misread
FEWEST_ENDED = 10  # short rows at the end, that show columns to have ended and not to be cut


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    width: int  # cells in a row
    numbers: Sequence[int]  # the columns to read as numbers
    clocks: Sequence[int] = ()  # as times of day
    texts: Sequence[int] = ()  # and as text
    ragged: bool = False  # rows may stop short of the columns that are not numbers
    # Sees each line that is not a plain row, and the rows so far. Gives the line to read, or None
    # where a header stands between two blocks.
    interpret: Callable[[str, int], str | None] = lambda line, rows: line


@dataclass
class Rows:
    values: Floats  # (n, numbers + clocks + texts); a text is stored as its index in `texts`
    texts: list[str] = field(default_factory=list)
    gaps: list[int] = field(default_factory=list)


@dataclass
class _Damage:
    line: int  # the first
    fault: str
    rows_before: int
    count: int = 0
    short: int = 0  # how many merely lack cells


def read_rows(text: Text, layout: Layout, skip_damaged: bool) -> Rows:
    reader = _Reader(text, layout)
    damage = reader.damage
    at_end = damage and damage.rows_before == reader.count > 0
    if damage and at_end and damage.count == damage.short >= FEWEST_ENDED:
        # Slower columns have ended, and their delimiters with them. Spaces would not say which.
        if layout.dialect.delimiter != " ":
            reader = _Reader(text, layout, pad_from=damage.line)
        damage, at_end = reader.damage, False
    if skip_damaged and (holed := reader.columns_with_holes()):
        reader = _Reader(text, layout, reader.pad_from, required=holed)
        damage, at_end = reader.damage, False
    if damage is None:
        return reader.rows()
    total = reader.count + damage.count
    if at_end and damage.count == 1 and (damage.short or damage.line == reader.unended):
        log.warning("%s is cut off in line %d. Using the rows before it.", text.path, damage.line)
    elif skip_damaged:
        log.warning(
            "%s: passed over %d damaged row(s) of %d, the first at line %d. Each is a gap.",
            *(text.path, damage.count, total, damage.line),
        )
    elif damage.count <= max(SAFE_TO_SKIP * total, 1):
        raise InputError(
            f"{text.path}, line {damage.line}: {damage.fault}."
            + Remedy(
                "Correct it",
                "give "
                + Option("skip-damaged")
                + f", which would drop {damage.count:,} of the {total:,} rows",
            )
        )
    else:
        raise InputError(
            f"{text.path}, line {damage.line}: {damage.fault}. {damage.count:,} of the {total:,} "
            "rows do not fit, which is too many to skip. Export it as one table, with the same "
            "columns in every row."
        )
    return reader.rows()


class _Reader:
    def __init__(
        self, text: Text, layout: Layout, pad_from: int | None = None, required: Sequence[int] = ()
    ) -> None:
        """In the `required` columns, a missing value is damage."""
        self._path, self._layout, self._required = text.path, layout, required
        self.pad_from = pad_from
        self._columns = len(layout.numbers) + len(layout.clocks) + len(layout.texts)
        self._needed = max(layout.numbers) + 1 if layout.ragged else layout.width
        mark = re.escape(layout.dialect.delimiter)
        self._missing = re.compile(rf"(?im)(?:^|(?<={mark})) *(?:{MISSING})? *(?={mark}|$)")
        self._blocks = [np.empty((0, self._columns))]
        self._codes: dict[str, int] = {}
        self._gaps: set[int] = set()
        self.count = 0
        self.damage: _Damage | None = None
        self.unended = 0  # the number of a last line that has no line end
        for number, lines in text.batches():
            self._take(number, lines if pad_from is None else self._padded(number, lines))
            self.unended = number if any(lines) else 0

    def _padded(self, number: int, lines: list[str]) -> list[str]:
        mark, marks = self._layout.dialect.delimiter, self._layout.width - 1
        return [
            line + mark * (marks - line.count(mark)) if k >= (self.pad_from or 0) else line
            for k, line in enumerate(lines, number)
        ]

    def _take(self, number: int, lines: list[str]) -> None:
        if not lines:
            return
        block = self._plain_rows(lines)
        if block is None and len(lines) > 64:  # narrow the slow path down to where it is needed
            for start in range(0, len(lines), size := len(lines) // 8 + 1):
                self._take(number + start, lines[start : start + size])
            return
        if block is None:
            rows: list[list[float]] = []
            for offset, line in enumerate(lines):
                rows += self._row(number + offset, line, self.count + len(rows))
            block = np.array(rows).reshape(-1, self._columns)
        self._blocks.append(block)
        self.count += len(block)
        check_size(self._path, self.count, self._columns)

    def _plain_rows(self, lines: list[str]) -> Floats | None:
        """The quick way, for lines that are all alike and need no thought."""
        layout, delimiter = self._layout, self._layout.dialect.delimiter
        text = "\n".join(lines)
        separator = None if delimiter == " " else delimiter
        if '"' in text or "#" in text or not all(lines):
            return None
        widths = {line.count(delimiter) + 1 if separator else len(line.split()) for line in lines}
        if widths != {layout.width}:
            return None
        # With a decimal comma, a point is a thousands mark: the slow way knows what to do with it.
        if layout.dialect.decimal == ",":
            text = text.replace(".", "?").replace(",", ".")
        with suppress(ValueError):
            numbers = self._numbers(text, separator)
            others = [
                [read(line.split(separator)[c].strip()) for line in lines]
                for read, columns in [(seconds_of, layout.clocks), (self._code, layout.texts)]
                for c in columns
            ]
            return np.column_stack([numbers, *others]) if others else numbers
        return None

    def _numbers(self, text: str, separator: str | None) -> Floats:
        def load(text: str) -> Floats:
            columns = self._layout.numbers
            lines = text.split("\n")
            return np.loadtxt(lines, delimiter=separator, usecols=columns, ndmin=2, comments=None)

        try:
            return load(text)
        except ValueError:
            if (
                separator is None
                or self._required
                or np.isnan(block := load(self._missing.sub("nan", text))).all(1).any()
            ):
                raise  # an empty row is no sample
            return block

    def _row(self, number: int, original: str, rows: int) -> list[list[float]]:
        layout = self._layout
        if (line := layout.interpret(original, rows)) is None:
            self._gaps.add(rows)
            return []
        if is_blank(line):
            return []
        cells = layout.dialect.split(line)
        while len(cells) > layout.width and not cells[-1]:
            cells.pop()
        if self._needed <= len(cells) <= layout.width:
            cells += [""] * (layout.width - len(cells))
            try:
                values = [
                    np.nan
                    if is_missing(cell := cells[c]) and c not in self._required
                    else read(cell)
                    for read, columns in [
                        (layout.dialect.number, layout.numbers),
                        (seconds_of, layout.clocks),
                    ]
                    for c in columns
                ]
                return [values + [self._code(cells[c]) for c in layout.texts]]
            except ValueError:
                fault = f"{cell[:30]!r} is not a number"
        else:
            fault = f"it has {len(cells)} values, where the rows have {layout.width}"
        self.damage = self.damage or _Damage(number, fault, rows)
        self.damage.count += 1
        self.damage.short += len(cells) < layout.width
        self._gaps.add(rows)
        return []

    def _code(self, text: str) -> int:
        return self._codes.setdefault(unicodedata.normalize("NFC", text), len(self._codes))

    def columns_with_holes(self) -> list[int]:
        """Those that lack a value here and there, unlike slower ones, which lack many or end."""
        absent = np.concatenate([np.isnan(block) for block in self._blocks])
        return [
            column
            for column, lacks in zip(self._layout.numbers, absent.T, strict=False)
            if 0 < lacks.sum() < self.count / 3 and not lacks[-FEWEST_ENDED:].all()
        ]

    def rows(self) -> Rows:
        values = np.empty((self.count, self._columns))
        stop = self.count
        while self._blocks:  # each is freed as it is copied
            block = self._blocks.pop()
            values[stop - len(block) : stop] = block
            stop -= len(block)
        return Rows(values, list(self._codes), sorted(g for g in self._gaps if 0 < g < self.count))
