"""What the daemon last said, kept up to date for as long as a page is open."""

import threading
import time
from dataclasses import dataclass
from pathlib import Path

from myoctl.base.errors import DaemonUnreachable, InputError, message_of
from myoctl.base.wording import Text
from myoctl.daemon import control
from myoctl.daemon.control import Reply
from myoctl.messages.decision import Decision

STATUS_S, RETRY_S = 0.5, 0.3


@dataclass(frozen=True)
class Observation:
    decision: Decision
    frame: Reply  # all that `watch` gave
    at: float  # when this decision was first seen


class Watcher:
    def __init__(self, socket: Path, wanted: threading.Event) -> None:
        self.socket, self._wanted = socket, wanted
        self.status: Reply | None = None
        self.observation: Observation | None = None
        self.problem: Text = ""  # why there is neither
        self._asking, self._asked = threading.Lock(), 0.0

    def refresh(self) -> Reply:
        with self._asking:  # or an older answer could replace a newer one
            self.status = status = control.ask(self.socket, "status")
        self._asked = time.monotonic()
        return status

    def run(self) -> None:
        while True:
            if not self._wanted.is_set():
                self.status, self.observation, self.problem = None, None, ""
                self._wanted.wait()
            try:
                self._look()
            except (DaemonUnreachable, InputError) as error:
                self.status = self.observation = None
                self.problem = message_of(error)
                time.sleep(RETRY_S)

    def _look(self) -> None:
        frame = control.ask(self.socket, "watch")
        decision, now = Decision.from_json(frame["decision"]), time.monotonic()
        status, last = self.status, self.observation
        if not status or now - self._asked > STATUS_S or status["paused"] != frame["paused"]:
            self.refresh()
        same = last and (last.decision.seq, last.decision.time) == (decision.seq, decision.time)
        self.observation, self.problem = (
            Observation(decision, frame, last.at if last and same else now),
            "",
        )
