"""What calibrations and tests share: a thread, a paused limb, and a page that must stay."""

import logging
import threading
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, ClassVar

from myoctl.base.errors import DaemonUnreachable, InputError
from myoctl.console.watcher import Watcher
from myoctl.console.words import for_page
from myoctl.daemon import control

log = logging.getLogger(__name__)
UNSEEN_S, GONE_S = 1.5, 5.0  # of a page's silence: it may have missed a cue; it has left
Silence = Callable[[], float]  # for how long the page that began this has not answered


class Interrupted(Exception):
    """Why, for the wearer."""


class Activity:
    """It never ends the pause. Only the wearer does, so nothing that goes wrong moves the limb."""

    kind: ClassVar[str]

    def __init__(self, watcher: Watcher, silence: Silence) -> None:
        self._watcher, self._silence = watcher, silence
        self._interruption = ""
        self._thread = threading.Thread(target=self._run, name=self.kind, daemon=True)
        self.running = False
        # Replaced whole, since another thread reads it.
        self.view: dict[str, Any] = {"kind": self.kind, "phase": "starting"}

    def start(self) -> None:
        """It pauses the limb, and until it ends no other program can undo that."""
        socket = self._watcher.socket
        with ExitStack() as stack:
            stack.enter_context(control.resume_barred(socket, f"a {self.kind} on the console"))
            control.ask(socket, "pause", f"paused for a {self.kind}")
            self._watcher.refresh()
            self._bar = stack.pop_all()
        self.running = True
        self._thread.start()

    def interrupt(self, reason: str) -> None:
        self._interruption = self._interruption or reason

    def join(self, seconds: float) -> None:
        self._thread.join(seconds)

    def tell(self, **changes: Any) -> None:
        self.view = self.view | changes

    def check(self) -> bool:
        """Raises if it must end. False while the wearer may not be seeing the page."""
        status, silence = self._watcher.status, self._silence()
        if silence > GONE_S:
            self.interrupt("The page was closed, or lost its link.")
        elif status is None:
            self.interrupt("The daemon has stopped answering.")
        elif status["paused"] is None:
            self.interrupt("Somebody turned motion on.")
        if self._interruption:
            raise Interrupted(self._interruption)
        return silence < UNSEEN_S

    def _work(self) -> dict[str, Any]:
        """Gives what to show at the end."""
        raise NotImplementedError

    def _run(self) -> None:
        try:
            with self._bar:
                ending = self._work()
        except (Interrupted, InputError, DaemonUnreachable) as error:
            ending = {"phase": "interrupted", "reason": for_page(error)}
        except Exception as error:  # the page must hear of it, and Stop must go on working
            log.error("The %s failed: %r", self.kind, error)
            ending = {"phase": "interrupted", "reason": f"It failed: {error!r}."}
        self.running = False
        self.tell(**ending)
