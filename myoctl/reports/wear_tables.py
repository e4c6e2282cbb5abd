"""The section on attempts, false starts and delays."""

from collections.abc import Mapping

from myoctl.reports import wear
from myoctl.reports.markup import Markup, caption, table, tag
from myoctl.scoring.evaluation import Score

MOST_ROWS, OPEN_ROWS = 500, 8


def wear_tables(total: Score, names: Mapping[str, str]) -> list[Markup]:
    """`names` gives each recording's short name."""
    figures = wear.figures(total, len(names))
    rows = [[name, value, _words(basis)] for name, value, basis in figures]
    explanation = caption(
        "An attempt runs from 1 s before a gesture's label to 1 s after it. It is spoiled by any "
        "motion of another class, and clean if it is not spoiled and has 1 s of its own."
        if total.attempts
        else "",
        "A false start is a change from still to moving, in rest or in everyday movement.",
    )
    parts = [explanation, table(["figure", "value", "basis"], rows, "remarks")]
    if not total.false_start_list:
        return parts
    shown = wear.longest(total.false_start_list, MOST_ROWS)
    rows = [[names[start.recording], *wear.cells(start)] for start in shown]
    listing = table(["recording", "at", "as", "for"], rows)
    if len(shown) > OPEN_ROWS:
        which = "Each one" if len(shown) == total.false_starts else f"The {len(shown)} longest"
        listing = tag("details", tag("summary", f"{which}, with its time"), listing)
    classes = caption(f"By class: {wear.by_class(total.false_start_list)}.")
    return [*parts, tag("h3", "False starts"), classes, listing]


def _words(text: str) -> Markup:
    return tag("td", text, class_="words")
