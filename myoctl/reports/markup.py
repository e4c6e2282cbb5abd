"""Building HTML and SVG. Any string that `tag` did not make is text, and is escaped."""

import math
from collections.abc import Iterable, Sequence
from html import escape

from myoctl.base.errors import printable


class Markup(str):
    """Already escaped."""


def tag(name: str, /, *children: str, **attributes: str | float) -> Markup:
    """`class_="a"` gives class="a", and `text_anchor` gives text-anchor."""
    settings = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_value(value)}"'
        for key, value in attributes.items()
        if value != ""
    )
    inside = "".join(each if isinstance(each, Markup) else _value(each) for each in children)
    return Markup(f"<{name}{settings}>{inside}</{name}>")


def _value(value: str | float) -> str:
    return escape(printable(value)) if isinstance(value, str) else f"{round(value, 2):g}"


def table(header: Sequence[str], rows: Iterable[Sequence[str]], kind: str = "") -> Markup:
    """Each row starts with its name. A cell is text, or a finished `td`."""
    stacks = len(header) > 3 and "matrix" not in kind  # on a phone, each row becomes a block
    head = tag("tr", *(tag("th", tag("span", name), scope="col") for name in header))
    body = [
        tag(
            "tr",
            tag("th", name, scope="row"),
            *(
                _cell(cell, column if stacks else "")
                for column, cell in zip(header[1:], cells, strict=False)
            ),
        )
        for name, *cells in rows
    ]
    whole = tag("table", tag("thead", head), tag("tbody", *body), class_=kind + " stacks" * stacks)
    return tag("div", whole, class_="scroll")


def _cell(cell: str, column: str) -> Markup:
    whole = cell if isinstance(cell, Markup) else tag("td", cell)
    return Markup(whole.replace("<td", f'<td data-of="{_value(column)}"', 1)) if column else whole


def caption(*sentences: str) -> Markup:
    return tag("p", " ".join(filter(None, sentences)), class_="caption")


def percent(share: float | None) -> str:
    return "-" if share is None or math.isnan(share) else f"{share:.1%}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
