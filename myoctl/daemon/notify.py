"""Readiness, status and watchdog messages to systemd. Without systemd it does nothing."""

import math
import os
import signal
import socket
import time
from contextlib import closing, suppress
from typing import NoReturn

from myoctl.base.errors import InputError, printable

RETRY_S = 10


class Passing(InputError):
    """What may be otherwise at the next start, with no setting changed: a network, a device."""


def is_supervised() -> bool:
    return bool(os.environ.get("NOTIFY_SOCKET"))


def exit_to_try_again(error: Passing) -> NoReturn:
    """The unit never restarts after status 2, and after any other at once. So wait here, which
    systemd 252 cannot do for one status alone."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    with closing(Notifier()) as notifier:
        notifier.send(f"EXTEND_TIMEOUT_USEC={(RETRY_S + 5) * 10**6}")
        notifier.send(f"STATUS={printable(str(error))}")
    time.sleep(RETRY_S)
    raise SystemExit(os.EX_TEMPFAIL)


class Notifier:
    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        microseconds = os.environ.get("WATCHDOG_USEC", "")
        ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        watched = address and ours and microseconds.isdecimal()
        self._period_s = int(microseconds) / 3e6 if watched else math.inf
        self.next_feed = 0.0 if watched else math.inf

    def send(self, message: str) -> None:
        if self._address:
            with suppress(OSError):
                self._socket.sendto(message.encode(), self._address)

    def feed_watchdog(self, now: float) -> None:
        if now >= self.next_feed:
            self.send("WATCHDOG=1")
            self.next_feed = now + self._period_s

    def close(self) -> None:
        self._socket.close()
