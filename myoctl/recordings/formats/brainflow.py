"""BrainFlow's files: tab-separated, with no header, so the board must be known."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from myoctl.base.arrays import Floats
from myoctl.base.errors import InputError, suggest
from myoctl.base.wording import Option, Remedy
from myoctl.recordings.clocks import counter_gaps
from myoctl.recordings.options import ReadOptions, choose_rate
from myoctl.recordings.recording import Recording
from myoctl.recordings.roles import Role
from myoctl.recordings.signals import channels_of, pick
from myoctl.recordings.text.dialect import is_blank, is_number, sniff
from myoctl.recordings.text.lines import Text, head_text
from myoctl.recordings.text.rows import Layout, read_rows


class Board(NamedTuple):
    """A row is a counter, the channels, other values, Unix time, and a marker."""

    width: int
    channels: int
    rate: float
    counts_rows: bool = True


BOARDS = {
    "cyton": Board(24, 8, 250),
    "cyton_wifi": Board(24, 8, 1000),
    "cyton_daisy": Board(32, 16, 125),
    "cyton_daisy_wifi": Board(32, 16, 1000),
    "synthetic": Board(32, 16, 250),
    "ganglion": Board(15, 4, 200, counts_rows=False),
}
IDS = {
    "0": "cyton",
    "5": "cyton_wifi",
    "2": "cyton_daisy",
    "6": "cyton_daisy_wifi",
    "-1": "synthetic",
    "1": "ganglion",
    "46": "ganglion",
}
UNIX_SECONDS = r"1\d{9}([.,]\d*)?"


def recognises(head: bytes, path: Path) -> bool:
    first = next((line for line in head_text(head).split("\n") if line.strip()), "")
    cells = re.split("[\t;]" if re.search("[\t;]", first) else ",", first.strip())
    return (
        len(cells) > 12
        and all(map(is_number, cells))
        and bool(re.fullmatch(UNIX_SECONDS, cells[-2]))
    )


def read(path: Path, options: ReadOptions) -> Recording:
    lines = (text := Text.of(path)).head()
    dialect = sniff(path, lines, options.decimal)
    width = len(dialect.split(next(line for line in lines if not is_blank(line)).strip()))
    rows = read_rows(text, Layout(dialect, width, range(width)), options.skip_damaged)
    name = _board(path, width, rows.values[:, max(width - 2, 0)], options.board)
    board = BOARDS[name]
    channels = channels_of([f"column {k + 1}" for k in range(width)], [""] * width, rows.values)
    for channel in channels:
        channel.role = Role.OTHER
    for k, channel in enumerate(channels[1 : board.channels + 1]):
        channel.name, channel.unit, channel.role = f"EXG Channel {k}", "uV", Role.SIGNAL
    channels[0].role, channels[-2].role, channels[-1].role = Role.COUNTER, Role.TIME, Role.MARKER
    signals = pick(channels, path, options)
    return signals.recording(
        choose_rate(path, None, options, board.rate),
        [f"its {width} columns and its clock are those of the board {name}"] * (not options.board),
        markers=signals.triggers(),
        gaps=sorted({*rows.gaps, *(counter_gaps(rows.values[:, 0]) if board.counts_rows else [])}),
        format="BrainFlow",
    )


def _board(path: Path, width: int, times: Floats, chosen: str | None) -> str:
    fitting = [name for name, board in BOARDS.items() if board.width == width]
    if chosen is not None:
        name = IDS.get(chosen, chosen.lower().replace("-", "_").removesuffix("_board"))
        if name not in BOARDS:
            raise InputError(Option("board", chosen) + f" is not known. {suggest(name, BOARDS)}")
        if name not in fitting:
            raise InputError(
                f"{path} has {width} columns, and a {name} has {BOARDS[name].width}."
                + Remedy("Check " + Option("board"))
            )
        return name
    if not fitting:
        raise InputError(
            f"{path} has {width} columns, which fits no "
            + Option("board")
            + f" known here ({', '.join(BOARDS)}). "
            "Add a row of column names, and it is read as a plain table."
        )
    seconds = float(times[-1] - times[0]) if len(times) else 0
    rate = len(times) / seconds if seconds > 0.5 else math.nan
    timely = [name for name in fitting if math.isclose(BOARDS[name].rate, rate, rel_tol=0.1)]
    # A Daisy on Wi-Fi can be set to the synthetic board's rate, so that rate proves nothing.
    if len(timely) != 1 or timely == ["synthetic"]:
        others = "".join(f" or {name}" for name in fitting[1:])
        raise InputError(
            f"{path} does not say which board made it."
            + Remedy("Give " + Option("board", fitting[0]) + others)
        )
    return timely[0]
