"""Showing a calibration's cues: large on a terminal, and as plain lines anywhere else."""

import math
from typing import Self, assert_never

import pyfiglet
from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from myoctl.base.errors import printable
from myoctl.calibration.events import (
    Accepted,
    Countdown,
    Cue,
    NewPosture,
    RecordingEvent,
    Rejected,
    SignalChecked,
)
from myoctl.training.everyday import EVERYDAY

BANNER_ROWS = 7
MOVE_ABOUT = "move about as you normally do"
EXAMPLES = "Walk, reach, type, use a phone. Make none of the gestures on purpose."


class PlainCues:
    def __init__(self) -> None:
        self._console = Console(
            stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True
        )

    def notify(self, event: RecordingEvent) -> None:
        match event:
            case Cue():
                self._begin(event)
            case Countdown(seconds_left, effort):
                self._count_down(seconds_left, effort)
            case SignalChecked(lines):
                for line in lines:
                    self._say(line)
            case NewPosture() | Rejected():
                self._say(event.text)
            case Accepted():
                pass  # the next cue says as much
            case _:
                assert_never(event)

    def _begin(self, cue: Cue) -> None:
        texts = {
            "check": "Relax while the signal is checked.",
            "pause": "Relax. Next: {}",
            "hold": "Hold: {}",
            "move": f"Now {{}}. {EXAMPLES}",
        }
        count = f"[{cue.number}/{cue.total}] " if cue.total else ""
        self._say(count + texts[cue.phase].format(_name(cue)))
        self._ring(cue)

    def _ring(self, cue: Cue) -> None:
        """At each start and end of a hold, for a wearer who looks at their hand. Not in a pipe."""
        if cue.phase != "check":
            self._console.bell()

    def _count_down(self, seconds_left: float, effort: float) -> None:
        pass

    def _say(self, text: str) -> None:
        self._console.print(printable(text))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass


class LargeCues(PlainCues):
    def __init__(self) -> None:
        super().__init__()
        self._live = Live(console=self._console, auto_refresh=False, transient=True)

    def _begin(self, cue: Cue) -> None:
        self._cue = cue
        word = {"hold": cue.gesture, "move": "move about"}.get(cue.phase)
        self._banner = banner(word or "relax", self._console.width)
        self._style = "bold green" if word else "blue"
        self._ring(cue)

    def _count_down(self, seconds_left: float, effort: float) -> None:
        cue, left, name = self._cue, math.ceil(seconds_left), printable(_name(self._cue))
        captions = {
            "check": f"Keep the arm slack while the signal is checked: {left}",
            "pause": f"Next: {name}, in {left}",
            "hold": f"Hold {name}: {left}",
            "move": f"Now {name}: {left}",
        }
        posture = cue.posture and f"Keep the arm {cue.posture}."
        screen = Group(
            Text(self._banner, self._style, no_wrap=True),
            Text(captions[cue.phase], "bold"),
            Text(EXAMPLES if cue.gesture == EVERYDAY else printable(posture)),
            Text(f"effort    {_bar(effort)}"),
            Text(
                f"progress  {_bar((cue.number - 1) / cue.total)} {cue.number} of {cue.total}"
                if cue.total
                else ""
            ),
            Text("Ctrl-C stops, and keeps every finished repetition.", "dim"),
        )
        self._live.update(screen, refresh=True)

    def __enter__(self) -> Self:
        self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._live.stop()


def _name(cue: Cue) -> str:
    return MOVE_ABOUT if cue.gesture == EVERYDAY else cue.gesture


def banner(text: str, width: int) -> str:
    """In large letters, if they fit and the font has them all; else spaced out."""
    lines = ["", "", " ".join(printable(text).upper())]
    for font in ("standard", "small"):
        drawn = pyfiglet.figlet_format(text.upper(), font, width=10_000).splitlines()
        if text.isascii() and max(map(len, drawn), default=width) < width:
            lines = drawn
            break
    return "\n".join([*lines, *[""] * BANNER_ROWS][:BANNER_ROWS])


def _bar(share: float) -> str:
    return f"|{'#' * round(40 * share):<40}|"
