"""What the vendors' entries share, for reading the lines above a table."""

from collections import Counter

from myoctl.recordings.text.dialect import Dialect
from myoctl.recordings.text.header import Column


def give_name(column: Column, name: str) -> None:
    column.name, column.named = name, True


def number_in(text: str) -> float:
    return float(text.replace(",", "."))


def cells_of(line: str) -> list[str]:
    """Of a line of a header, by its own delimiter."""
    return Dialect(next((each for each in "\t;" if each in line), ",")).split(line)


def spread(cells: list[str], count: int) -> list[str]:
    """A heading over several columns stands in the first of them."""
    spread = [""]
    for cell in (cells + [""] * count)[:count]:
        spread.append(cell or spread[-1])
    return spread[1:]


def tell_apart(columns: list[Column], owners: list[str]) -> None:
    counts = Counter(column.name for column in columns)
    for column, owner in zip(columns, owners, strict=True):
        if owner and (counts[column.name] > 1 or column.name.isdigit()):
            give_name(column, f"{owner}: {column.name}")
