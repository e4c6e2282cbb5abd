"""How a table is written: what parts its cells, and how it spells numbers."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from myoctl.base.errors import InputError
from myoctl.base.wording import Option, Remedy
from myoctl.recordings.clocks import TIME_OF_DAY

DELIMITERS = ["\t", ";", ",", "|", " "]
NUMBER = re.compile(
    r"[-+−]?((\d[\d.,'’\u00a0\u202f]*|[.,]\d+)(e[-+]?\d+)?|nan|inf(inity)?)", re.IGNORECASE
)
MISSING = r"null|none|nil|n/?a|#n/[av]|<na>|\\n|-{1,2}|\?"  # as an empty cell is
COMMENT = re.compile(r'[ "]*(%|//|#(?![A-Z/0]+[!?]|N/[AV]|#+\s*[,;\t]))')  # #DIV/0! is damage
GROUPED = r"[-+−]?[1-9]\d{0,2}(%s\d{3})+"
TIDY = str.maketrans({"−": "-", "'": None, "’": None, "\u00a0": None, "\u202f": None})


@dataclass(frozen=True)
class Dialect:
    delimiter: str  # a space stands for any run of white space
    decimal: str = "."

    def split(self, line: str) -> list[str]:
        if '"' in line:
            try:
                (cells,) = csv.reader(
                    [line.strip(" ")], delimiter=self.delimiter, skipinitialspace=True
                )
            except csv.Error:
                return [line]
        else:
            cells = line.split(None if self.delimiter == " " else self.delimiter)
        return [cell.strip() for cell in cells]

    def number(self, cell: str) -> float:
        """Raises `ValueError` unless it is one, in this dialect."""
        grouping = "," if self.decimal == "." else "."
        whole, mark, fraction = cell.translate(TIDY).partition(self.decimal)
        if re.fullmatch(GROUPED % re.escape(grouping), whole):
            whole = whole.replace(grouping, "")
        if grouping in whole or "_" in cell:
            raise ValueError(cell)
        return float(f"{whole}.{fraction}" if mark else whole)


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell)) and (
        cell.count(".") < 2 or bool(re.match(GROUPED % r"\.", cell))
    )


def is_time(cell: str, delimiter: str = "\t") -> bool:
    """Where spaces part the cells, `22:57:08,473` is more likely a time and a value."""
    return bool(TIME_OF_DAY.fullmatch(cell)) and not (delimiter == " " and "," in cell)


def is_missing(cell: str) -> bool:
    return not cell or (not cell[-1].isdigit() and bool(re.fullmatch(MISSING, cell, re.IGNORECASE)))


def is_blank(line: str) -> bool:
    """Empty, a spreadsheet's empty row, or a comment."""
    return not line.strip(' \t,;|"') or bool(COMMENT.match(line))


def sniff(path: Path, lines: list[str], decimal: str | None) -> Dialect:
    """From the last of these lines, which are past any title."""
    lines = [line for line in lines if not is_blank(line)]
    sample = lines[-200:]

    def merit(dialect: Dialect, sample: list[str]) -> tuple[float, bool]:
        rows = [dialect.split(line) for line in sample]
        width = Counter(map(len, rows)).most_common(1)[0][0]
        cells = [c for row in rows if len(row) == width for c in row[:64] if not is_missing(c)]
        numbers = sum(is_number(cell) or is_time(cell, dialect.delimiter) for cell in cells)
        regular = sum(len(row) == width for row in rows) / len(rows)
        # A tab or a semicolon is never part of a number, so where one divides the rows, it rules.
        certain = dialect.delimiter in "\t;|" and width > 1 and numbers > 0
        return round(regular * numbers / max(len(cells), 1), 1) * (
            1 if width > 1 else 0.1
        ) + certain, width > 1

    if not sample:
        raise InputError(f"{path} holds no rows of numbers. Export it again.")
    dialect = max(map(Dialect, DELIMITERS), key=lambda each: merit(each, sample[-60:]))
    if not merit(dialect, sample[-60:])[1]:  # one column, unless others ended early
        early = max(map(Dialect, DELIMITERS), key=lambda each: merit(each, lines[:20]))
        dialect = early if merit(early, lines[:20])[0] >= 0.8 else dialect
    cells = [cell for line in sample for cell in dialect.split(line) if is_number(cell)]
    return replace(dialect, decimal=decimal or _decimal_mark(path, cells, dialect.delimiter))


def _decimal_mark(path: Path, cells: list[str], delimiter: str) -> str:
    votes, doubtful = Counter[str](), Counter[str]()
    for cell in cells:
        marks = re.findall("[.,]", cell)
        if len(marks) == 1 and re.fullmatch(GROUPED % "[.,]", cell):
            doubtful[marks[0]] += 1  # 1,234 is a thousand or so in one country, and one in another
        elif marks:
            votes[marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")] += 1
    if votes or not doubtful:
        return votes.most_common(1)[0][0] if votes else "."
    mark, count = doubtful.most_common(1)[0]
    # Thousands would leave smaller values with no mark, and are not saved with points by default.
    if count > 0.95 * len(cells) or (mark == "." and delimiter != ";"):
        return mark
    example = next(cell for cell in cells if mark in cell)
    raise InputError(
        f"{path}: {example} may have a decimal mark or a thousands mark."
        + Remedy(
            "Settle it with " + Option("decimal", "point") + " or " + Option("decimal", "comma")
        )
    )
