"""The chart of the classes in the projected space."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.model.file import FrozenModel
from myoctl.reports import svg
from myoctl.reports.fluid import phone_scale
from myoctl.reports.markup import Markup, caption, tag
from myoctl.reports.survey import Survey, spread

POINTS = 2400
TOP, BOTTOM, LEFT, RIGHT = 10, 400, 56, svg.WIDTH - 12
COLOURS = [
    *("#0b63b0", "#e8710a", "#1a9850", "#d62728", "#8e5cc7", "#8c564b", "#e055b0", "#0fa8bd"),
    *("#a3a300", "#1b2a6b", "#f2b01e", "#005f4b", "#8b0a3c", "#6fb1f0", "#7fcf5a", "#ff8f85"),
    *("#5a189a", "#c49a6c", "#000000", "#c3a6ee"),
]


def space_chart(model: FrozenModel, surveys: Sequence[Survey]) -> list[Markup]:
    points = _pool(surveys)
    if not points:
        return [caption("No cued window had every channel good, so there is nothing to draw.")]
    projected = model.run(model.class_means)[0]
    centres = dict(zip(model.classes, projected[:, :2], strict=True))
    names = list(dict.fromkeys([*centres, *points]))
    moving = [name for name in names if name != model.rest]
    colours = dict.fromkeys(names, svg.GREY) | dict(zip(moving, cycle(COLOURS)))
    dimensions = projected.shape[1]
    if dimensions == 1:  # a lane for each class
        centres = {name: np.append(x, -names.index(name)) for name, x in centres.items()}
        points = {
            name: np.column_stack([x, np.linspace(0.3, -0.3, len(x)) - names.index(name)])
            for name, x in points.items()
        }
    explanation = caption(
        "Dots are a sample of the cued windows, and rings are the model's class centres.",
        "The projection has one dimension, so each class has a lane." if dimensions == 1 else "",
        f"These are the first 2 of {dimensions} dimensions, so classes that overlap here may "
        "still be told apart."
        if dimensions > 2
        else "",
        "The band's turn, as found by the end of each recording, is undone to the nearest "
        "electrode."
        if surveys[0].placement
        else "The band's turn was not looked for, so a turned band moves the dots."
        if model.metadata.home
        else "",
    )
    parts = _draw(points, centres, colours, lanes=dimensions == 1)
    picture = svg.canvas("The classes in the projected space", BOTTOM + 42, parts)
    return [explanation, svg.key(colours.items()), picture]


def _pool(surveys: Sequence[Survey]) -> dict[str, Floats]:
    names = sorted({name for each in surveys for name, rows in each.points.items() if len(rows)})
    pooled = {n: np.concatenate([s.points[n] for s in surveys if n in s.points]) for n in names}
    return {n: rows[spread(len(rows), POINTS // len(names))] for n, rows in pooled.items()}


def _draw(
    points: Mapping[str, Floats],
    centres: Mapping[str, Floats],
    colours: Mapping[str, str],
    lanes: bool,
) -> list[Markup]:
    # A few artefacts must not squeeze everything else into a corner.
    extremes = np.quantile(np.concatenate(list(points.values())), [0.005, 0.995], axis=0)
    inside = np.vstack([extremes, *centres.values()])
    margin = 0.08 * np.ptp(inside, axis=0) + 1e-3
    low, high = inside.min(axis=0) - margin, inside.max(axis=0) + margin
    x, y = svg.Scale(low[0], high[0], LEFT, RIGHT), svg.Scale(low[1], high[1], BOTTOM, TOP)
    parts = svg.x_axis(x, TOP, BOTTOM, "dimension 1")
    if not lanes:
        for tick in y.ticks(8):
            parts.append(svg.rule(LEFT, y(tick), RIGHT, y(tick)))
            parts.append(svg.label(f"{tick:g}", LEFT - 6, y(tick), "end"))
        parts.append(svg.label("dimension 2", 10, (TOP + BOTTOM) / 2, class_="upward"))
    for name, rows in points.items():
        spots = [(x(a), y(b)) for a, b in rows.clip(low, high)]
        dots = [tag("circle", cx=round(a), cy=round(b), r=2.6) for a, b in spots]
        parts.append(tag("g", tag("title", name), *dots, fill=colours[name], class_="dots"))
    rings = {name: (x(a), y(b)) for name, (a, b) in centres.items()}
    parts += _labels(rings)
    for name, (a, b) in rings.items():
        parts.append(tag("circle", cx=a, cy=b, r=6, stroke=colours[name], class_="ring"))
    return parts


def _labels(rings: Mapping[str, tuple[float, float]]) -> list[Markup]:
    """Each name goes to the nearest place above or below its ring that hides no ring or name."""
    squeeze = phone_scale(LEFT, svg.WIDTH)  # what is free on a phone is free anywhere
    taken = [(x, y, 8 / squeeze) for x, y in rings.values()]  # centre and half width
    leaders, labels = [], []
    for name, (x, y) in rings.items():
        text = svg.shorten(name)
        half = (svg.LETTER * len(text) / 2 + 4) / squeeze
        across = min(max(x, LEFT + half), RIGHT - half)
        heights = [y + side * away for away in range(17, BOTTOM, 6) for side in (-1, 1)]
        free = (
            height
            for height in heights
            if TOP < height < BOTTOM - 6
            and all(abs(across - a) > half + w or abs(height - b) > 15 for a, b, w in taken)
        )
        height = next(free, y)
        taken.append((across, height, half))
        leaders.append(svg.rule(x, y, across, height + (7 if height < y else -7), "leader"))
        labels.append(svg.label(text, across, height, class_="name"))
    return leaders + labels
