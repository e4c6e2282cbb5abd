"""The confusion matrix, as a shaded table."""

from collections.abc import Mapping, Sequence

from myoctl.reports.markup import Markup, table, tag
from myoctl.reports.svg import BLUE, ORANGE, shorten
from myoctl.scoring.evaluation import NO_CLASS

Counts = Mapping[str, Mapping[str, int]]  # cued class -> decided class -> windows


def confusion_table(counts: Counts, classes: Sequence[str]) -> Markup:
    undecided = any(NO_CLASS in row for row in counts.values())
    columns = [*classes, NO_CLASS] if undecided else classes
    rows = []
    for cued, row in counts.items():
        total = sum(row.values())
        cells = [_cell(cued, name, row.get(name, 0), total) for name in columns]
        rows.append([cued if cued in classes else f"{cued} (not in the model)", *cells])
    header = ["cued ↓  taken for →", *map(shorten, columns)]
    level = len(columns) <= 4 or max(map(len, columns)) <= 4
    return table(header, rows, "matrix" if level else "matrix upright")


def _cell(cued: str, decided: str, count: int, total: int) -> Markup:
    if not count:
        return tag("td", "0" if cued == decided else "")
    share = count / total
    # The root makes a few percent of mistakes visible.
    colour, depth = (BLUE, share) if cued == decided else (ORANGE, 0.8 * share**0.5)
    ink = ";color:#fff" if cued == decided and share > 0.7 else ""
    return tag(
        "td",
        "<1" if share < 0.005 else f"{100 * share:.0f}",
        style=f"background:{colour}{round(255 * depth):02x}{ink}",
        title=f"{cued} taken for {decided}: {count} of {total} windows",
    )
