"""Readiness, status and watchdog messages to systemd. Without systemd it does nothing."""

import math
import os
import socket
from contextlib import suppress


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
