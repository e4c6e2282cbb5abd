"""Watch a running daemon: each channel's level and health, the classes, and the decision.

It ends on Ctrl-C, and when the daemon stops. Through a pipe it prints one line a decision."""

import logging
import math
import sys
import textwrap
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import suppress

from rich.console import Console
from rich.live import Live
from rich.text import Text

from myoctl.base.errors import DaemonUnreachable, printable
from myoctl.cli import remote
from myoctl.cli.display import Adviser, decision_line, lock_words
from myoctl.cli.signals import interrupt_on_signals
from myoctl.daemon import control, places
from myoctl.daemon.control import Reply
from myoctl.messages.decision import Decision
from myoctl.messages.faults import describe_faults

log = logging.getLogger(__name__)
NO_MODEL = "Nothing moves until `myoctl calibrate --out DIR` gives a model."
ROWS = 16  # of channels, and of classes; the whole then fits 80 by 24
WIDTH, HEIGHT = 80, 24
LINGER_S = 4.0  # a brief fault stays on the screen for long enough to be read
DECADES = 2.5  # that a level's bar spans, below the loudest that the model knows


def configure(parser: ArgumentParser) -> None:
    remote.add_control(parser)


def run(args: Namespace) -> None:
    interrupt_on_signals()
    with suppress(KeyboardInterrupt):
        frames = _frames(args)
        first = next(frames)
        if sys.stdout.isatty():
            _draw(first, frames)
        else:
            _print(frames)
        log.info("The daemon has stopped.")


def _print(frames: Iterator[Reply]) -> None:
    adviser = Adviser()
    for frame in frames:
        decision = Decision.from_json(frame["decision"])
        line = decision_line(decision)
        if decision.state == "no_model" and frame["levels"]:
            line += "  levels " + " ".join(map(_figure, frame["levels"]))
        print(line, flush=True)
        adviser.note(decision)


def _draw(first: Reply, frames: Iterator[Reply]) -> None:
    seen: dict[str, tuple[list[int], float]] = {}
    with Live(screen(first), console=Console(), screen=True, auto_refresh=False) as live:
        for frame in frames:
            now, faults = time.monotonic(), Decision.from_json(frame["decision"]).faults
            seen |= {word: (channels, now) for word, channels in faults.items()}
            past = {word: which for word, (which, at) in seen.items() if 0 < now - at < LINGER_S}
            live.update(screen(frame, past), refresh=True)


def _frames(args: Namespace) -> Iterator[Reply]:
    """Each is asked for only when the last is drawn, so a slow terminal skips rather than lags."""
    path = places.find_control(args.control)
    yield control.ask(path, "watch")
    try:
        while True:
            yield control.ask(path, "watch")
    except DaemonUnreachable:
        if path.exists():  # a daemon that ends in order takes its socket with it
            raise


def screen(frame: Reply, past: dict[str, list[int]] | None = None) -> Text:
    """`past` holds the faults that have only just ended."""
    decision = Decision.from_json(frame["decision"])
    latency = "-" if decision.latency_ms is None else f"{decision.latency_ms:.2f} ms"
    moving = "bold green" if decision.speed else "bold" if decision.state == "ok" else "bold yellow"
    speed = f"speed {decision.speed:.2f} {_bar(decision.speed, 30)}"
    model, note = decision.model or "-", NO_MODEL if decision.state == "no_model" else ""
    lines = [
        Text(f"myoctl  {_fit(frame['device'], 36)} model {model}  latency {latency}", "dim"),
        Text(),
        Text(
            f"{decision.state:<11}{_fit(decision.label or '-', 24)} {speed}",
            moving,
        ),
        Text(printable(frame["paused"] or frame["fault"] or note or _lock_line(frame)), "yellow"),
        Text(f"{'channel level, ' + (frame['unit'] or 'as sent'):<50}class probability", "dim"),
    ]
    channels = _channel_cells(frame, decision)
    chances = list((decision.probabilities or {}).items())
    likeliest = sorted(chances, key=lambda item: -item[1])[:ROWS]
    classes = [
        Text(f"{_fit(name, 12)} {p:4.0%} {'off' if name in frame.get('off', ()) else _bar(p, 10)}")
        for name, p in chances
        if (name, p) in likeliest
    ]
    for row in range(max(min(len(channels), ROWS), len(classes))):
        line = Text("").join(channels[row::ROWS])
        line.pad_right(50 - line.cell_len)
        lines.append(line + classes[row] if row < len(classes) else line)
    advice, room = _advice(frame, decision, past or {}), HEIGHT - len(lines)
    footer = [Text(), *advice, Text("Ctrl-C ends it.", "dim")]
    lines += footer if len(footer) <= room else advice[:room]
    return Text("\n", no_wrap=True, overflow="crop").join(lines)


def _advice(frame: Reply, decision: Decision, past: dict[str, list[int]]) -> list[Text]:
    sentences = [(each, "bold red") for each in describe_faults(decision.faults)]
    if "held_rows" in decision.faults and frame.get("true_rate"):
        sentences.append((f"Its true rate is about {frame['true_rate']:.0f} Hz.", "bold red"))
    sentences += [(each, "bold yellow") for each in frame.get("recalibrate", [])]
    sentences += [(f"Just now: {each}", "dim") for each in describe_faults(past)]
    return [
        Text(line, style)
        for sentence, style in sentences
        for line in textwrap.wrap(printable(sentence), WIDTH - 1, subsequent_indent="  ")
    ]


def _lock_line(frame: Reply) -> str:
    if not (lock := frame.get("lock")):
        return ""
    if lock["waiting"]:
        return f"{'locked' if lock['locked'] else 'unlocked'}; now relax the arm"
    if lock["progress"]:
        doing = "unlocking" if lock["locked"] else "locking"
        return f"{doing}: keep holding {_bar(lock['progress'], 30)}"
    return lock_words(lock["locked"], lock["gesture"], lock["hold_s"])


def _channel_cells(frame: Reply, decision: Decision) -> list[Text]:
    names, cells = frame["channels"], []
    narrow = len(names) > ROWS
    measured = decision.raw_label is not None or decision.state == "no_model"
    has_levels = measured and len(frame["levels"]) == len(names)
    for index, name in enumerate(names):
        title = f"{index + 1:>2} " + ("" if narrow else f"{_fit(name, 12)} ")
        if index + 1 in decision.bad_channels:
            words = [word for word, which in decision.faults.items() if index + 1 in which]
            why = printable(words[0]).replace("_", " ") if words else "left out"
            text, style = f"BAD: {why}", "bold red"
        elif not has_levels:
            text, style = "-", "dim"
        else:
            level = frame["levels"][index]
            share = 1 + math.log10(max(level / frame["loudest"], 1e-9)) / DECADES
            text, style = f"{_bar(share, 10 if narrow else 22)} {_figure(level):<8}", ""
        cells.append(Text(f"{title}{text}".ljust(25), style))
    return cells


def _figure(level: float) -> str:
    return f"{level:.3g}" if level < 100 else f"{level:.0f}"


def _bar(share: float, width: int) -> str:
    return f"|{'#' * round(width * min(max(share, 0), 1)):<{width}}|"


def _fit(text: str, width: int) -> str:
    fitted = Text(printable(text))
    fitted.truncate(width, overflow="ellipsis", pad=True)
    return fitted.plain
