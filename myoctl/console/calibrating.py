"""The flow of `myoctl calibrate`, with the page as its guide."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, assert_never

from myoctl.base.errors import InputError
from myoctl.calibration import events
from myoctl.calibration.feeds import DaemonFeed
from myoctl.calibration.flow import Calibration
from myoctl.calibration.folder import Folder
from myoctl.calibration.plan import OFFERED_S, POSTURES
from myoctl.calibration.preparation import PlanOptions
from myoctl.calibration.protocol import Display
from myoctl.calibration.verdict import Verdict
from myoctl.console.activity import Activity, Silence
from myoctl.console.requests import CalibrationForm
from myoctl.console.watcher import Watcher
from myoctl.console.words import for_page, logged_for_page, sentence
from myoctl.drivers.base import Block
from myoctl.training.dataset import Progress, no_progress


def options_in(form: CalibrationForm) -> PlanOptions:
    return PlanOptions(
        classes=None if form.update else [*(name.strip() for name in form.gestures), "rest"],
        repetitions=form.repetitions,
        hold_s=form.hold_s,
        pause_s=form.pause_s,
        everyday_s=OFFERED_S if form.everyday else 0.0,
        postures=POSTURES if form.postures else None,
    )


class Calibrating(Activity):
    """It is the flow's `Guide` and its `Display`. The page asks its questions before the start and
    after the verdict, so that no thread waits on a phone that may have locked."""

    kind = "calibration"

    def __init__(self, watcher: Watcher, silence: Silence, path: Path, redo: list[str]) -> None:
        super().__init__(watcher, silence)
        self.folder, self._redo = Folder(path), redo
        self.verdict: Verdict | None = None
        plan = self.folder.load_plan()
        if unknown := set(redo) - set(plan.classes):
            raise InputError(f"{min(unknown)!r} is no class of this calibration.")
        self._notes: list[str] = []
        self._warnings: list[str] = []
        self.tell(id=path.name, classes=plan.classes, update=bool(plan.updates), rest=plan.rest)
        self.tell(checks=0, check=None, findings=[])

    def _work(self) -> dict[str, Any]:
        with closing(self.folder) as folder, _warnings_to(self._warnings):
            plan, base = folder.resume()
            feed = WatchedFeed(self._watcher.socket, folder.path, self.check)
            # With no daemon to hand over to, since the install and the resume are the wearer's.
            Calibration(plan, base, folder, feed, self, daemon=None).run(self._redo)
        assert self.verdict
        return {
            "phase": "verdict",
            "good": self.verdict.good,
            "recall": self.verdict.recall,
            "validated": self.verdict.confusion is not None,
            "confused": self.verdict.confused,
            "notes": list(dict.fromkeys(self._notes)),
            "warnings": list(dict.fromkeys(self._warnings)),
            "taught": self.verdict.taught,
            "model": self.verdict.model.id,
        }

    def wait_to_start(self, offer_s: float | None) -> bool:
        return False

    def cues(self) -> AbstractContextManager[Display]:
        return nullcontext(self)

    def progress(self) -> AbstractContextManager[Progress]:
        self.tell(phase="training")
        return nullcontext(no_progress)

    def agrees(self, question: str) -> bool:
        return False

    def notify(self, event: events.RecordingEvent | events.FlowEvent) -> None:
        match event:
            case events.Cue():
                self.tell(**asdict(event), left=None, length=None, effort=0)
            case events.Countdown(seconds_left, effort):
                length = self.view["length"] or seconds_left
                self.tell(left=round(seconds_left, 2), length=length, effort=round(effort, 2))
            case events.SignalChecked(lines):
                self._add_findings(lines)
            case events.NewPosture():
                if self.view["phase"] == "check":  # the later ones are read from their cues
                    self._add_findings([event.text])
            case events.Accepted(cue):
                self._checked(True, sentence(f"{cue.gesture} was good"))
            case events.Rejected():
                self._checked(False, sentence(event.text))
            case events.CuedAgain():
                self._checked(False, sentence(event.text))
            case events.Judged(verdict, notes):
                self.verdict = verdict
                self._notes[:0] = map(for_page, notes)
            case events.Notice():
                pass  # paths and commands, for a terminal
            case _:
                assert_never(event)

    def _add_findings(self, lines: list[str]) -> None:
        self.tell(findings=[*self.view["findings"], *lines])

    def _checked(self, good: bool, text: str) -> None:
        self.tell(checks=self.view["checks"] + 1, check={"good": good, "text": text})


class WatchedFeed(DaemonFeed):
    """The daemon's samples, for as long as the page is there."""

    def __init__(self, socket: Path, folder: Path, check: Callable[[], bool]) -> None:
        super().__init__(socket, folder)
        self._check = check

    def read(self, timeout: float) -> Block:
        """A repetition whose cue may not have been seen counts as broken, and is asked again."""
        block = super().read(timeout)
        return block if self._check() else replace(block, gap=True)


@contextmanager
def _warnings_to(notes: list[str]) -> Iterator[None]:
    """What training warns of on this thread, the wearer must see too."""
    thread, logger = threading.get_ident(), logging.getLogger("myoctl")

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.thread == thread:
                notes.append(logged_for_page(record))

    logger.addHandler(collector := Collector(logging.WARNING))
    try:
        yield
    finally:
        logger.removeHandler(collector)
