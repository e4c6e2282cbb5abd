"""What the charts share: a canvas, scales, labels and keys."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from myoctl.reports import fluid
from myoctl.reports.markup import Markup, tag

WIDTH = 920
LETTER = fluid.LETTER
BLUE, ORANGE, GREY, PALE = "#0b63b0", "#d9480f", "#7b848d", "#cfe3f5"


@dataclass(frozen=True)
class Scale:
    """Maps values from `low` to `high` onto positions from `start` to `end`."""

    low: float
    high: float
    start: float
    end: float

    def __call__(self, value: float) -> float:
        return self.start + (value - self.low) / (self.high - self.low) * (self.end - self.start)

    def ticks(self, most: int = 10) -> list[float]:
        """Round values: 1, 2 or 5 times a power of ten apart."""
        least = (self.high - self.low) / most
        power = 10.0 ** math.floor(math.log10(least))
        step = next(power * n for n in (1, 2, 5, 10) if power * n >= least)
        first, last = math.ceil(self.low / step), math.floor(self.high / step)
        return [n * step for n in range(first, last + 1)]


def canvas(description: str, height: float, parts: Iterable[Markup]) -> Markup:
    """The parts are drawn for `WIDTH`, and the plot begins where their grid does."""
    drawn, left = fluid.fluid(parts, WIDTH, height)
    picture = tag("svg", drawn, height=round(height), role="img", aria_label=description)
    return tag("div", picture, class_="scroll chart", style=f"padding-left:{left:.0f}px")


def label(text: str, x: float, y: float, anchor: str = "middle", **more: str) -> Markup:
    return tag("text", text, x=x, y=y + 4, text_anchor=anchor, **more)


def rule(x1: float, y1: float, x2: float, y2: float, kind: str = "grid") -> Markup:
    return tag("line", x1=x1, y1=y1, x2=x2, y2=y2, class_=kind)


def x_axis(x: Scale, top: float, bottom: float, title: str) -> list[Markup]:
    return [
        *(rule(x(tick), top, x(tick), bottom) for tick in sorted({x.low, *x.ticks()})),
        *(label(f"{tick:g}", x(tick), bottom + 12) for tick in x.ticks()),
        label(title, (x.start + x.end) / 2, bottom + 30),
    ]


def key(entries: Iterable[tuple[str, str]]) -> Markup:
    """A legend, from (name, colour) pairs."""
    items = [tag("li", tag("i", style=f"background:{colour}"), name) for name, colour in entries]
    return tag("ul", *items, class_="key")


def shorten(name: str, most: int = 24) -> str:
    """Cut from the middle, since long names mostly differ at one end."""
    half = (most - 1) // 2
    return name if len(name) <= most else f"{name[:half]}…{name[-half:]}"
