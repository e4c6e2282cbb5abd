"""A standard error that never blocks, whether its pipe is full or its terminal is held.

It stands in for the stream itself, so that it also covers warnings and other packages' logs.
"""

import io
import os
import select
import signal
import sys
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr

from myoctl.base import clock

MAX_BYTES = 1 << 18
STUCK_S, DRAIN_S = 0.1, 3.0  # how long the end waits for a log that is stuck, and for a slow one


class Spool(io.TextIOBase):
    """Keeps the newest lines for a thread that writes them, and says how many it dropped."""

    def __init__(self, descriptor: int, encoding: str) -> None:
        self._descriptor, self._encoding, self._pid = descriptor, encoding, os.getpid()
        self._lines: deque[bytes] = deque()
        self._unfinished = b""
        self._size = self._dropped = 0
        self._changed, self._idle = threading.Condition(), threading.Event()
        self._idle.set()
        threading.Thread(target=self._run, name="log", daemon=True).start()

    def write(self, text: str) -> int:
        data = text.encode(self._encoding, "backslashreplace")
        if os.getpid() != self._pid:  # a forked child has no such thread
            self._send(data)
            return len(text)
        with self._changed:
            *lines, rest = (self._unfinished + data).split(b"\n")
            self._unfinished = rest[:MAX_BYTES]
            for line in lines:
                self._lines.append(line[: MAX_BYTES - 1] + b"\n")
                self._size += len(self._lines[-1])
                self._idle.clear()
            while self._size > MAX_BYTES:
                self._size -= len(self._lines.popleft())
                self._dropped += 1
            self._changed.notify()
        return len(text)

    def fileno(self) -> int:
        return self._descriptor

    def drain(self) -> None:
        deadline = clock.now() + DRAIN_S
        while not self._idle.wait(0.01) and clock.now() < deadline:
            if not select.select([], [self._descriptor], [], STUCK_S)[1]:
                return

    def _run(self) -> None:
        lost = 0
        while True:
            with self._changed:
                while not self._lines:
                    self._idle.set()
                    self._changed.wait()
                line = self._lines.popleft()
                self._size -= len(line)
                lost, self._dropped = lost + self._dropped, 0
            notice = b"warning: The log was not being read. Lines dropped here: %d\n" % lost
            lost = 0 if self._send(notice + line if lost else line) else lost + 1

    def _send(self, data: bytes) -> bool:
        while data:
            try:
                data = data[os.write(self._descriptor, data) :]
            except BlockingIOError:
                select.select([], [self._descriptor], [])
            except OSError:
                return False
        return True


@contextmanager
def spooled_stderr() -> Iterator[None]:
    try:
        spool = Spool(sys.stderr.fileno(), sys.stderr.encoding)
    except (AttributeError, OSError):  # closed, or in memory: neither can block
        yield
        return
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)  # or logging in the background may suspend it
    with redirect_stderr(spool):
        try:
            yield
        finally:
            spool.drain()


def drain() -> None:
    """Before an exit that skips the clean-up."""
    if isinstance(sys.stderr, Spool):
        sys.stderr.drain()
