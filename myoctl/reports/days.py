"""The scores of each recording, in the order given."""

import math
from collections.abc import Sequence

from myoctl.model.file import FrozenModel
from myoctl.model.placements import describe_placement
from myoctl.reports import svg
from myoctl.reports.fluid import phone_scale
from myoctl.reports.markup import Markup, caption, percent, table, tag
from myoctl.reports.survey import Survey
from myoctl.reports.wear import score_table

TOP, BOTTOM, LEFT, RIGHT = 10, 210, 56, svg.WIDTH - 12
MOST_LABELS, OPEN_ROWS = 40, 8


def by_recording(
    model: FrozenModel, surveys: Sequence[Survey], names: Sequence[str]
) -> list[Markup]:
    explanation = caption(
        "Mean recall is the share of a class's windows that the classifier got right, averaged",
        "over the classes. Wrong motion is the share of windows in which the limb would be told",
        "a motion that was not cued. Delivered is the share of cued motion that it would be told.",
    )
    figures = _table(model, surveys, names)
    if len(surveys) > OPEN_ROWS:
        figures = tag("details", tag("summary", "The figures for each recording"), figures)
    cued = [index for index, each in enumerate(surveys) if each.score.recall]
    chart = _chart([surveys[i] for i in cued], [names[i] for i in cued]) if len(cued) > 1 else []
    return [explanation, *chart, figures]


def _table(model: FrozenModel, surveys: Sequence[Survey], names: Sequence[str]) -> Markup:
    header, *figures = score_table([each.score for each in surveys])
    rows = []
    for name, (_, *cells), each in zip(names, figures, surveys, strict=True):
        band = [describe_placement(each.placement, len(model.channels))] if each.placement else []
        rows.append([name, *cells, *(tag("td", b, class_="words") for b in band)])
    return (
        table([*header, "band"], rows, "remarks") if surveys[0].placement else table(header, rows)
    )


def _chart(surveys: Sequence[Survey], names: Sequence[str]) -> list[Markup]:
    x, y = svg.Scale(-0.5, len(surveys) - 0.5, LEFT, RIGHT), svg.Scale(0, 1, BOTTOM, TOP)
    parts = []
    for tick in y.ticks(5):
        parts.append(svg.rule(LEFT, y(tick), RIGHT, y(tick)))
        parts.append(svg.label(f"{tick:.0%}", LEFT - 6, y(tick), "end"))
    series = {
        ("mean recall", svg.BLUE): [each.score.mean_recall for each in surveys],
        ("wrong motion", svg.ORANGE): [each.score.wrong_motion for each in surveys],
    }
    for (what, colour), shares in series.items():
        line = " ".join(f"{x(index):.1f},{y(share):.1f}" for index, share in enumerate(shares))
        parts.append(tag("polyline", points=line, stroke=colour, stroke_width=2, fill="none"))
        for index, share in enumerate(shares):
            hint = tag("title", f"{names[index]}: {what} {percent(share)}")
            parts.append(tag("circle", hint, cx=x(index), cy=y(share), r=3.5, fill=colour))
    labels = [svg.shorten(name) for name in names]
    longest = svg.LETTER * max(map(len, labels))
    level = longest < (x(1) - x(0)) * phone_scale(LEFT, svg.WIDTH)
    for index in range(0, len(labels), math.ceil(len(labels) / MOST_LABELS)):
        anchor, kind = ("middle", "") if level else ("end", "slanted")
        parts.append(svg.label(labels[index], x(index), BOTTOM + 12, anchor, class_=kind))
    height = BOTTOM + (26 if level else 16 + 0.9 * longest)
    return [svg.key(series), svg.canvas("Scores by recording", height, parts)]
