"""The document around a report's sections."""

from collections.abc import Iterable

from myoctl.reports.markup import Markup, tag

# The browser itself then refuses any script or request.
POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2329; background: #fff; max-width: 920px;
  margin: 24px auto; padding: 0 16px; overflow-wrap: anywhere; print-color-adjust: exact }
h1 { font-size: 26px; margin: 0 }
h2 { font-size: 19px; margin: 26px 0 2px; padding-top: 12px; border-top: 1px solid #d9dee3 }
h2 small { font-size: 13px; font-weight: 400; background: #fff3d1; padding: 2px 8px }
h3 { font-size: 14px; margin: 10px 0 4px }
.caption { color: #525c66; font-size: 13.5px; margin: 2px 0 10px }
.note { background: #fff3d1; border-left: 4px solid #e3a600; margin: 6px 0; padding: 6px 12px }
#verdict { margin: 12px 0; padding: 14px 16px; border-radius: 12px; font-size: 16px }
#verdict h2 { display: flex; gap: 10px; align-items: center; margin: 0; padding: 0; border: 0 }
#verdict p { margin: 6px 0 0 }
#verdict i { flex: none; width: 32px; border-radius: 50%; color: #fff; background: var(--tone);
  font-style: normal; line-height: 32px; text-align: center }
.good { --tone: #17693a; background: #e0f3e6 }
.unsure { --tone: #7a4f00; background: #fdf0d2 }
.poor { --tone: #b3261e; background: #fde6e3 }
#headline, .key { display: flex; flex-wrap: wrap; list-style: none; padding: 0 }
#headline { gap: 10px; margin: 12px 0 }
#headline li { flex: 1 1 115px; background: #f0f4f8; padding: 10px 12px; font-size: 13px }
#headline b { display: block; font-size: 25px }
.key { gap: 2px 16px; margin: 6px 0; font-size: 13px }
.key i { display: inline-block; width: 11px; height: 11px; margin-right: 5px }
.scroll { overflow-x: auto }
table { border-collapse: collapse; font-size: 13.5px; font-variant-numeric: tabular-nums;
  overflow-wrap: normal }
th, td { padding: 3px 12px; text-align: right; border-bottom: 1px solid #e6eaee }
th:first-child, .words, .remarks thead th:last-child { text-align: left }
thead th { vertical-align: bottom }
tbody th { font-weight: 400; min-width: 7em; max-width: 20em; overflow-wrap: anywhere }
.fault { color: #b3300a; font-weight: 600 }
.matrix td, .matrix th + th { text-align: center; min-width: 28px; padding: 4px 3px }
.matrix td { border: 1px solid #e6eaee }
.matrix thead th { font-weight: 400; white-space: pre }
.upright th + th span { writing-mode: vertical-rl; transform: rotate(180deg) }
summary { cursor: pointer; color: #0b63b0 }
.chart { padding-top: 4px; padding-right: 10px }
.chart > svg { display: block; width: 100%; min-width: 150px; overflow: visible; font-size: 12px }
path, polyline { vector-effect: non-scaling-stroke }
.upward, .slanted { transform-box: fill-box; transform-origin: center; transform: rotate(-90deg) }
.slanted { transform-origin: right; transform: rotate(-75deg) }
text { fill: #3d4750 }
.grid { stroke: #e6eaee }
.leader { stroke: #1c2329 }
.dots { fill-opacity: .5 }
.ring { fill: #fff; stroke-width: 3.5 }
.name { fill: #000; font-weight: 600; stroke: #fff; stroke-width: 3; stroke-linejoin: round;
  paint-order: stroke }
@media screen and (max-width: 700px) {
  h1 { font-size: 22px }
  h2 small { white-space: nowrap }
  .spare, .stacks thead { display: none }
  th, td { padding: 3px 6px }
  td { overflow-wrap: anywhere }
  tbody th { min-width: 5em }
  .stacks, .stacks tbody { display: block }
  .stacks tr { display: grid; grid-template-columns: repeat(4, 1fr); gap: 2px 8px; padding: 8px 0;
    align-items: end; border-bottom: 1px solid #d9dee3 }
  .stacks th, .stacks td { max-width: none; padding: 0; border: 0; text-align: left }
  .stacks th, .stacks .words { grid-column: 1 / -1 }
  .stacks tbody th { font-weight: 600 }
  .stacks td::before { display: block; color: #525c66; font-size: 11.5px; font-weight: 400;
    line-height: 1.2; content: attr(data-of) }
  .stacks .words::before { display: inline; margin-right: 6px }
  .matrix { font-size: 11.5px }
  .matrix td, .matrix th + th { min-width: 19px; padding: 4px 0; overflow-wrap: normal }
  .matrix th:first-child { padding-left: 0; white-space: normal }
  .matrix th + th span { writing-mode: vertical-rl; transform: rotate(180deg) }
}
@media print { section { break-inside: avoid } }
"""


def document(title: str, body: Iterable[Markup]) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        '<link rel="icon" href="data:,">\n'  # or a browser asks the server for one
        f"{tag('title', title)}<style>{STYLE}</style></head>\n"
        f"{tag('body', tag('h1', title), *body)}</html>\n"
    )


def section(name: str, heading: str, parts: Iterable[Markup], warning: str = "") -> Markup:
    badge = [" ", tag("small", warning)] if warning else []
    return tag("section", tag("h2", heading, *badge), *parts, id=name)
