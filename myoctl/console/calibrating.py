"""The flow of `myoctl calibrate`, with the page as its guide."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from myoctl.base.errors import InputError
from myoctl.calibration.feeds import DaemonFeed
from myoctl.calibration.flow import Calibration
from myoctl.calibration.folder import Folder
from myoctl.calibration.plan import Plan
from myoctl.calibration.protocol import Cue, Display
from myoctl.calibration.verdict import Verdict
from myoctl.console.activity import Activity, Silence
from myoctl.console.watcher import Watcher
from myoctl.console.words import sentence, without_flags
from myoctl.drivers.base import Block
from myoctl.model.file import read_model
from myoctl.training.dataset import Progress, no_progress


class Calibrating(Activity):
    """It is the flow's `Guide` and its `Display`. The page asks its questions before the start and
    after the verdict, so that no thread waits on a phone that may have locked."""

    kind = "calibration"

    def __init__(self, watcher: Watcher, silence: Silence, path: Path, redo: list[str]) -> None:
        super().__init__(watcher, silence)
        self.folder, self._redo = Folder(path), redo
        self.verdict: Verdict | None = None
        self._plan: Plan = self.folder.load_plan()
        if unknown := set(redo) - set(self._plan.classes):
            raise InputError(f"{min(unknown)!r} is no class of this calibration.")
        self._notes: list[str] = []
        self._holding = False  # a repetition that nothing has yet been said against
        plan = self._plan
        self.tell(id=path.name, classes=plan.classes, update=bool(plan.updates), rest=plan.rest)
        self.tell(checks=0, check=None, findings=[])

    def _work(self) -> dict[str, Any]:
        plan, socket = self._plan, self._watcher.socket
        with closing(self.folder) as folder, _warnings_to(self._notes):
            folder.open(resume=True)
            base = read_model(folder.base_model) if plan.updates else None
            feed = WatchedFeed(DaemonFeed(socket, folder.path), self.check)
            Calibration(plan, base, folder, feed, self).run(self._redo)
        assert self.verdict
        return {
            "phase": "verdict",
            "good": self.verdict.good,
            "recall": self.verdict.recall,
            "validated": self.verdict.confusion is not None,
            "confused": self.verdict.confused,
            "notes": list(dict.fromkeys(map(without_flags, self._notes))),
            "model": self.verdict.model.id,
        }

    # The guide

    def wait_to_start(self, offer_s: float | None) -> bool:
        return False

    @contextmanager
    def cues(self) -> Iterator[Display]:
        yield self
        self._accept()

    def progress(self) -> AbstractContextManager[Progress]:
        self.tell(phase="training")
        return nullcontext(no_progress)

    def announce(self, verdict: Verdict, notes: list[str], earlier: Path | None) -> None:
        self.verdict = verdict
        self._notes[:0] = notes

    def agrees(self, question: str) -> bool:
        return False

    def show(self, text: str) -> None:
        """Before the verdict, why gestures are cued again. After it, only paths and commands."""
        if self.verdict is None:
            self._checked(False, sentence(without_flags(text)))

    # The display

    def begin(self, cue: Cue) -> None:
        self._accept()
        self._holding = cue.phase == "hold"
        self.tell(**asdict(cue), left=None, length=None, effort=0)

    def update(self, seconds_left: float, effort: float) -> None:
        length = self.view["length"] or seconds_left
        self.tell(left=round(seconds_left, 2), length=length, effort=round(effort, 2))

    def say(self, text: str) -> None:
        if self.view["phase"] == "check":
            self.tell(findings=[*self.view["findings"], without_flags(text)])
        elif text.startswith(f"{self.view['gesture']}: "):  # a new posture is in the cue too
            self._checked(False, sentence(text))

    def _accept(self) -> None:
        if self._holding:
            self._checked(True, sentence(f"{self.view['gesture']} was good"))

    def _checked(self, good: bool, text: str) -> None:
        self._holding = False
        self.tell(checks=self.view["checks"] + 1, check={"good": good, "text": text})


class WatchedFeed:
    """The daemon's samples, for as long as the page is there. To the flow it is a plain device, so
    the pause, the install and the resume stay the wearer's."""

    def __init__(self, daemon: DaemonFeed, check: Callable[[], bool]) -> None:
        self._read, self._check = daemon.read, check
        self.name, self.open, self.close = daemon.name, daemon.open, daemon.close
        self.cue = daemon.cue

    def read(self, timeout: float) -> Block:
        """A repetition whose cue may not have been seen counts as broken, and is asked again."""
        block = self._read(timeout)
        return block if self._check() else replace(block, gap=True)


@contextmanager
def _warnings_to(notes: list[str]) -> Iterator[None]:
    """What training warns of on this thread, the wearer must see too."""
    thread, logger = threading.get_ident(), logging.getLogger("myoctl")

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.thread == thread:
                notes.append(record.getMessage())

    logger.addHandler(collector := Collector(logging.WARNING))
    try:
        yield
    finally:
        logger.removeHandler(collector)
