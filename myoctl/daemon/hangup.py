"""What a SIGHUP means: a closed terminal ends the daemon, and one sent on purpose reloads.

The signal cannot tell, since a shell passes the hang-up on as `kill` would. The terminal can.
"""

import errno
import logging
import math
import os
import signal
from collections.abc import Callable
from typing import Literal

from myoctl.base import clock

log = logging.getLogger(__name__)
EARLY_S = 0.5  # some terminals send the signal first, and close afterwards
LATE_S = 1.0  # with no signal by then, the daemon was left to run on, as by `disown`


class Hangup:
    """Make it before any slow work, so that a terminal that closes meanwhile is not missed."""

    def __init__(self) -> None:
        self.wake: Callable[[], None] = lambda: None
        self._nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
        self._terminals = _terminals()
        self._heard_at = self._closed_at = math.inf
        signal.signal(signal.SIGHUP, self._hear)

    def _hear(self, *_: object) -> None:
        self._heard_at = min(self._heard_at, clock.now())
        self.wake()

    def meaning(self) -> Literal["end", "reload"] | None:
        """Ask a few times a second. Each signal is answered once."""
        now = clock.now()
        if self._terminals and not self._terminals <= _terminals():
            self._closed_at = min(self._closed_at, now)
            if self._heard_at < math.inf:
                self._heard_at = math.inf
                if not self._nohup:
                    return "end"
                log.info("The terminal has closed. Going on, as `nohup` asks")
            elif now > self._closed_at + LATE_S:
                self._terminals = set()
        elif now >= self._heard_at + (EARLY_S if self._terminals else 0):
            self._heard_at = math.inf
            return "reload"
        return None


def _terminals() -> set[int | str]:
    """The ways in which this process reaches a terminal that is still open."""
    found: set[int | str] = {stream for stream in (0, 1, 2) if os.isatty(stream)}
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY | os.O_NONBLOCK))
    except OSError as error:
        if error.errno not in (errno.EMFILE, errno.ENFILE):  # those say nothing of the terminal
            return found
    return found | {"controlling"}
