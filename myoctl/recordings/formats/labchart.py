"""LabChart's text export (PowerLab). A header opens each block, and comments trail the rows."""

import re
from pathlib import Path

from myoctl.base.errors import InputError
from myoctl.recordings.options import ReadOptions, check_size, choose_rate
from myoctl.recordings.recording import Marker, Recording
from myoctl.recordings.signals import keep_signals
from myoctl.recordings.text.dialect import Dialect, is_blank, sniff
from myoctl.recordings.text.lines import Text, head_text
from myoctl.recordings.text.rows import Layout, read_rows
from myoctl.recordings.units import SECONDS, microvolts_per

KEY = re.compile(r"\s*([A-Za-z]+)=")
COMMENT = re.compile(r"#(?:\*|\d+) ?")


def recognises(head: bytes, path: Path) -> bool:
    return bool(re.search(r"(?im)^(Interval|ChannelTitle)=\t", head_text(head)[:2000]))


class _Blocks:
    """Collects the headers and comments, as the rows go by."""

    def __init__(self) -> None:
        self.headers: dict[int, dict[str, list[str]]] = {}
        self.markers: list[Marker] = []

    def interpret(self, line: str, rows: int) -> str | None:
        if key := KEY.match(line):
            self.headers.setdefault(rows, {})[key[1].lower()] = [
                c.strip() for c in line.split("\t")[1:]
            ]
            return None
        values, *comments = COMMENT.split(line)
        self.markers += [Marker(rows, text.strip()) for text in comments if text.strip()]
        return values


def read(path: Path, options: ReadOptions) -> Recording:
    head = (text := Text.of(path)).head()
    lines = [COMMENT.split(line)[0].rstrip() for line in head if not KEY.match(line)]
    lines = [line for line in lines if not is_blank(line)]
    dialect = Dialect("\t", sniff(path, lines, options.decimal).decimal)
    width = sorted(len(dialect.split(line)) for line in lines)[len(lines) // 2]
    check_size(path, 0, width)
    named = (line for line in head[:40] if line.lower().startswith("channeltitle="))
    titles = _trimmed([cell.strip() for cell in next(named, "").split("\t")[1:]])
    count = len(titles) if 0 < len(titles) <= width else max(width - 1, 1)

    blocks = _Blocks()  # time, and a date, may or may not come before the channels
    layout = Layout(dialect, width, range(width - count, width), interpret=blocks.interpret)
    rows = read_rows(text, layout, options.skip_damaged)
    starts = sorted(blocks.headers)
    rates = {_rate(path, blocks.headers[start]) for start in starts}
    if len(rates) > 1:
        raise InputError(f"The blocks of {path} differ in rate. Export those of one rate.")
    scales: list[float | None] = [None] * count
    for start, stop in zip(starts, [*starts[1:], None], strict=False):
        if _trimmed(blocks.headers[start].get("channeltitle", titles)) != titles:
            raise InputError(f"The blocks of {path} differ in channels. Export them one by one.")
        scales = [microvolts_per(_unit(blocks.headers[start], k)) for k in range(count)]
        rows.values[start:stop] *= [scale or 1 for scale in scales]  # a range may change by block
    names = titles if len(titles) == count else [f"Channel {k + 1}" for k in range(count)]
    stored = Recording(
        samples=rows.values,
        rate=choose_rate(path, next(iter(rates), None), options),
        channels=names,
        markers=blocks.markers,
        gaps=rows.gaps,
        format="LabChart text",
        left_out=["time"] * (width > count),
    )
    return keep_signals(stored, ["uV" if scale else "" for scale in scales], path, options, "all")


def _trimmed(cells: list[str]) -> list[str]:
    return "\t".join(cells).rstrip("\t").split("\t") if any(cells) else []


def _rate(path: Path, header: dict[str, list[str]]) -> float | None:
    if not (interval := header.get("interval")):
        return None
    number, _, unit = interval[0].partition(" ")
    try:
        return round(1 / (float(number.replace(",", ".")) * SECONDS[unit.strip() or "s"]), 6)
    except (ValueError, KeyError, ZeroDivisionError):
        raise InputError(
            f"{path} has the interval {interval[0][:30]!r}. Export it again."
        ) from None


def _unit(header: dict[str, list[str]], channel: int) -> str:
    """`UnitName`, unless that is `*`: then it is the unit of `Range`."""
    unit, extent = ([*header.get(key, [])[channel:], "*"][0] for key in ("unitname", "range"))
    return extent.partition(" ")[2] if unit == "*" else unit
