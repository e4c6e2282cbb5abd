"""Reading a table's rows, a batch at a time. No damaged row passes unnoticed."""

import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.base.errors import InputError
from myoctl.recordings.options import check_size
from myoctl.recordings.text.dialect import Dialect, is_blank
from myoctl.recordings.text.lines import batches

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Layout:
    dialect: Dialect
    first_line: int  # of data, from 1
    width: int  # cells in a row
    numbers: Sequence[int]  # the columns to read as numbers
    texts: Sequence[int] = ()  # and as text
    ragged: bool = False  # rows may stop short of the columns that are not read
    # Sees each line that is not a plain row, and the rows so far. Gives the line to read, or None
    # where a header stands between two blocks.
    interpret: Callable[[str, int], str | None] = lambda line, rows: line


@dataclass
class Rows:
    values: Floats  # (n, numbers + texts); a text is stored as its index in `texts`
    texts: list[str] = field(default_factory=list)
    gaps: list[int] = field(default_factory=list)


def read_rows(path: Path, layout: Layout, skip_damaged: bool) -> Rows:
    reader = _Reader(path, layout, skip_damaged)
    for number, lines in batches(path):
        ahead = max(layout.first_line - number, 0)
        reader.take(number + ahead, lines[ahead:])
    return reader.finish(unended=number if lines[0] else 0)


class _Reader:
    def __init__(self, path: Path, layout: Layout, skip_damaged: bool) -> None:
        self._path, self._layout, self._skip_damaged = path, layout, skip_damaged
        self._columns = len(layout.numbers) + len(layout.texts)
        self._blocks = [np.empty((0, self._columns))]
        self._codes: dict[str, int] = {}
        self._gaps: set[int] = set()
        self._count = 0
        self._damage: list[tuple[int, str, bool]] = []  # line, fault, and is it merely short?
        self._damaged_lines = 0
        self._rows_at_damage = 0

    def take(self, number: int, lines: list[str]) -> None:
        if not lines:
            return
        block = self._plain_rows(lines)
        if block is None and len(lines) > 64:  # narrow the slow path down to where it is needed
            for start in range(0, len(lines), size := len(lines) // 8 + 1):
                self.take(number + start, lines[start : start + size])
            return
        if block is None:
            rows: list[list[float]] = []
            for offset, line in enumerate(lines):
                rows += self._row(number + offset, line, self._count + len(rows))
            block = np.array(rows).reshape(-1, self._columns)
        self._blocks.append(block)
        self._count += len(block)
        check_size(self._path, self._count, self._columns)
        if (
            self._damage
            and not self._skip_damaged
            and (self._count > self._rows_at_damage or self._damaged_lines > 1)
        ):
            raise self._refusal()

    def _plain_rows(self, lines: list[str]) -> Floats | None:
        """The quick way, for lines that are all alike and need no thought."""
        layout, delimiter = self._layout, self._layout.dialect.delimiter
        text = "\n".join(lines)
        comma = layout.dialect.decimal == ","
        if '"' in text or "#" in text or (comma and "." in text and not layout.texts):
            return None
        if delimiter == " ":
            widths = {len(line.split()) for line in lines}
        else:
            widths = {line.count(delimiter) + 1 for line in lines}
        if widths != {layout.width} or not all(lines):
            return None
        separator = None if delimiter == " " else delimiter
        # With a decimal comma, a point is a thousands mark: the slow way knows what to do with it.
        numeric = text.replace(".", "?").replace(",", ".").split("\n") if comma else lines
        with suppress(ValueError):
            block = np.loadtxt(
                numeric, delimiter=separator, usecols=layout.numbers, ndmin=2, comments=None
            )
            codes = [
                [self._code(line.split(separator)[c].strip()) for line in lines]
                for c in layout.texts
            ]
            return np.column_stack([block, *codes]) if codes else block
        return None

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
        needed = max(layout.numbers) + 1 if layout.ragged else layout.width
        if needed <= len(cells) <= layout.width:
            cells += [""] * (layout.width - len(cells))
            try:
                values = [layout.dialect.number(cell := cells[c]) for c in layout.numbers]
                return [values + [self._code(cells[c]) for c in layout.texts]]
            except ValueError:
                fault = f"{cell[:30]!r} is not a number" if cell else "a value is missing"
        else:
            fault = f"it has {len(cells)} values, where the rows have {layout.width}"
        if not self._damage:
            self._damage.append((number, fault, len(cells) < layout.width))
            self._rows_at_damage = rows
        self._damaged_lines += 1
        self._gaps.add(rows)
        return []

    def _code(self, text: str) -> int:
        return self._codes.setdefault(text, len(self._codes))

    def _refusal(self) -> InputError:
        number, fault, _ = self._damage[0]
        return InputError(
            f"{self._path}, line {number}: {fault}. Correct it, or skip it with --skip-damaged."
        )

    def finish(self, unended: int) -> Rows:
        """`unended` is the number of a last line that has no line end."""
        for number, _, short in self._damage:
            last = self._damaged_lines == 1 and self._count == self._rows_at_damage
            if last and self._count and (short or number == unended):
                log.warning(
                    "%s is cut off in line %d. Using the rows before it.", self._path, number
                )
            elif self._skip_damaged:
                log.warning(
                    "%s: passed over %d damaged row(s), the first at line %d. Each is a gap.",
                    self._path,
                    self._damaged_lines,
                    number,
                )
            else:
                raise self._refusal()
        values = np.empty((self._count, self._columns))
        stop = self._count
        while self._blocks:  # each is freed as it is copied
            block = self._blocks.pop()
            values[stop - len(block) : stop] = block
            stop -= len(block)
        return Rows(values, list(self._codes), sorted(g for g in self._gaps if 0 < g < self._count))
