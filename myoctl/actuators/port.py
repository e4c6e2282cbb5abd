"""A serial port for questions and answers, which opens itself when it is needed."""

import os
import termios
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from myoctl.actuators.target import NoReply, TargetError
from myoctl.base.errors import InputError
from myoctl.drivers.base import LinkError
from myoctl.drivers.links import Link, open_serial

REPLY_S = 0.1
T = TypeVar("T")


class Port:
    """Silence leaves it open, since a device whose replies are lost may still be holding a cup."""

    def __init__(self, path: str, baud: int) -> None:
        if not path:
            raise InputError("The target needs a port. Add one, as in TARGET:/dev/ttyUSB0.")
        self._path, self._baud = path, baud
        self._link: Link | None = None

    def tell(self, request: bytes) -> Link:
        try:
            if self._link is None:
                self._link = open_serial(self._path, self._baud)
                _never_hang_up(self._path)
            self._link.receive(0)  # a late reply would pass for this one's
            self._link.send(request)
        except LinkError as error:
            raise self._broken(error) from None
        return self._link

    def ask(self, request: bytes, parse: Callable[[bytes], T | None], who: str, hint: str) -> T:
        """`parse` finds a sound reply in the bytes so far, or gives None."""
        link = self.tell(request)
        try:
            reply = parse(link.receive_until(lambda data: parse(data) is not None, REPLY_S))
        except LinkError as error:
            raise self._broken(error) from None
        if reply is None:
            raise NoReply(f"{who} does not answer on {self._path} at {self._baud} baud. {hint}")
        return reply

    def close(self) -> None:
        if self._link:
            self._link.close()
        self._link = None

    def _broken(self, error: LinkError) -> TargetError:
        self.close()
        return TargetError(str(error))


def _never_hang_up(path: str) -> None:
    """If DTR fell when this process ends, the next one to open the port would reset an Arduino."""
    with suppress(OSError, termios.error):
        descriptor = os.open(path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
        try:
            modes = termios.tcgetattr(descriptor)
            modes[2] &= ~termios.HUPCL
            termios.tcsetattr(descriptor, termios.TCSANOW, modes)
        finally:
            os.close(descriptor)
