"""Making a chart fit any screen with no script: its plot stretches, and its text keeps its size.

A chart is drawn in pixels, for one width. Here its places across become shares of the plot's width.
"""

from collections import defaultdict
from collections.abc import Iterable
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from myoctl.reports.markup import Markup

LETTER = 7  # about the width of one, in a label
PHONE = 340  # pixels, for a chart and its labels
NARROWEST = 150  # for a plot; beside very long names it scrolls


def phone_scale(left: float, width: float) -> float:
    """How far a phone squeezes a plot that begins at `left`."""
    return max(PHONE - left, NARROWEST) / (width - left)


def fluid(parts: Iterable[Markup], width: float, height: float) -> tuple[Markup, float]:
    """The parts, and the room that their labels need on the left of the plot."""
    chart = ElementTree.fromstring(f"<g>{''.join(parts)}</g>")
    left = min((float(line.attrib["x1"]) for line in chart.iterfind("*[@class='grid']")), default=0)
    _thin_labels(chart, phone_scale(left, width))
    for shape in chart.iter():
        if shape.tag == "text" and float(shape.attrib["x"]) < left:
            shape.set("dx", f"{float(shape.attrib.pop('x')) - left:g}")
        for name in {"x", "x1", "x2", "cx", "width"} & shape.attrib.keys():
            pixels = float(shape.attrib[name]) - (0 if name == "width" else left)
            shape.set(name, f"{round(100 * pixels / (width - left), 1):g}%")
    for index, shape in enumerate(chart):
        if shape.tag in ("path", "polyline"):  # they take no shares
            box = f"{left:g} 0 {width - left:g} {height:.0f}"
            chart[index] = Element("svg", viewBox=box, preserveAspectRatio="none")
            chart[index].append(shape)
    return Markup(ElementTree.tostring(chart, "unicode", short_empty_elements=False)), left


def _thin_labels(chart: Element, scale: float) -> None:
    """Mark those along an axis for which a phone has no room."""
    rows = defaultdict(list)
    for label in chart.iterfind("text"):
        if label.get("class") != "name":
            rows[label.get("y"), label.get("text-anchor")].append(label)
    for labels in rows.values():
        if len(labels) < 2:
            continue
        apart = abs(float(labels[1].attrib["x"]) - float(labels[0].attrib["x"])) * scale
        letters = 1 if labels[0].get("class") else max(len(each.text or "") for each in labels)
        every = int(LETTER * (letters + 1) // max(apart, 1)) + 1
        for index, label in enumerate(labels):
            if index % every:
                label.set("class", f"{label.get('class', '')} spare".strip())
