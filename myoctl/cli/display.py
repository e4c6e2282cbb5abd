"""Plain text for a terminal or a pipe."""

import json
import logging
import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from myoctl.base.errors import printable
from myoctl.messages.decision import Decision
from myoctl.messages.faults import describe_faults, name_faults

log = logging.getLogger(__name__)


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def print_table(rows: Sequence[Sequence[str]], align: str = "") -> None:
    """`align` has < or > for each column; columns beyond it are left-aligned."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    formats = [f"{a}{w}" for a, w in zip(align.ljust(len(widths), "<"), widths, strict=True)]
    for row in cells:
        print("  ".join(map(format, row, formats)).rstrip())


def decision_line(decision: Decision) -> str:
    bar = "#" * round(10 * decision.speed)
    line = (
        f"{decision.state:<10} {printable(decision.label or '-'):<12} "
        f"speed {decision.speed:.2f} |{bar:<10}|"
    )
    if decision.confidence is not None:
        line += f" {decision.confidence:4.0%} {printable(decision.raw_label or '')}"
    if decision.state == "locked":
        line += "  still until unlocked"
    if decision.bad_channels:
        line += f"  bad channels: {','.join(map(str, decision.bad_channels))}"
    if decision.faults:
        line += f"  {printable(name_faults(decision.faults))}"
    return line


class Adviser:
    """Gives each fault's remedy on standard error: once, and again only after a minute without."""

    def __init__(self) -> None:
        self._seen_at: dict[str, float] = {}

    def note(self, decision: Decision) -> None:
        now = time.monotonic()
        for word, channels in decision.faults.items():
            if now - self._seen_at.get(word, -math.inf) > 60:
                log.warning("%s", *describe_faults({word: channels}))
            self._seen_at[word] = now


def lock_words(locked: bool, gesture: str | None, hold_s: float) -> str:
    """The lock's state, and what changes it. Empty where no lock is in use."""
    hold = f"hold {gesture} for {hold_s:g} s"
    if not locked:
        return f"unlocked; to lock, {hold}" if gesture else ""
    return f"locked; to unlock, {f'{hold}, or ' if gesture else ''}run `myoctl unlock`"


def lock_status(status: dict[str, Any]) -> str:
    """`lock_words` for a daemon's status. A gesture that the model lacks is not offered."""
    tuning = status["tuning"]
    usable = tuning["classes"].get(tuning["lock"], {}).get("in_model")
    return lock_words(status["locked"], tuning["lock"] if usable else None, tuning["lock_s"])


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """Yields `progress(task, done, total)`. It draws only if standard error is a terminal."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    ) as bar:
        line = bar.add_task("Starting", total=None)
        yield lambda task, done, total: bar.update(
            line, description=printable(task), completed=done, total=total
        )
