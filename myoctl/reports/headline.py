"""The few figures at the top of a report."""

from collections.abc import Mapping, Sequence

from myoctl.base.arrays import Ints
from myoctl.reports import wear
from myoctl.reports.markup import Markup, percent, tag
from myoctl.reports.svg import shorten
from myoctl.scoring.evaluation import Score
from myoctl.training.validation import confusable, recalls

Tile = tuple[str, str]  # a figure, and what it is


def cross_validated(confusion: Ints, classes: Sequence[str]) -> list[Tile]:
    shares = recalls(confusion)
    tiles = [
        (percent(shares.mean()), "cross-validated mean recall, by whole repetitions"),
        _weakest(dict(zip(classes, shares.tolist(), strict=True)), "cross-validated recall"),
    ]
    for cued, decided, share in confusable(confusion, classes)[:1]:
        tiles.append((percent(share), f"of {shorten(cued)} taken for {shorten(decided)}"))
    return tiles


def tested(total: Score) -> list[Tile]:
    tiles = []
    if total.recall:
        tiles += [
            (percent(total.mean_recall), "mean recall"),
            _weakest(total.recall, "recall"),
            (percent(total.wrong_motion), "wrong motion"),
        ]
    if total.delivered is not None:
        tiles.append((percent(total.delivered), "of cued motion delivered"))
    return tiles + [(value, name) for name, value, _ in wear.figures(total) if value != "-"]


def draw(tiles: Sequence[Tile]) -> Markup:
    items = [tag("li", tag("b", figure), " ", meaning) for figure, meaning in tiles]
    return tag("ul", *items, id="headline")


def _weakest(recall: Mapping[str, float], what: str) -> Tile:
    name = min(recall, key=lambda each: recall[each])
    if recall[name] == 1:
        return percent(1), f"{what} of every class"
    return percent(recall[name]), f"{what} of the weakest class, {shorten(name)}"
