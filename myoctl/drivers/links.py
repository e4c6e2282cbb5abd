"""Byte transports: TCP either way round, and serial ports. No call blocks past its timeout."""

import errno
import os
import select
import socket
import termios
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from myoctl.base.errors import InputError
from myoctl.base.wording import Text
from myoctl.drivers.base import LinkError
from myoctl.drivers.sharing import shared_port

CONNECT_S = 3.0
SEND_S = 0.5
CHUNK = 1 << 16
MAX_REPLY = 1 << 16


class Link:
    """An open file descriptor, read without blocking."""

    def __init__(self, handle: Any, name: str) -> None:
        """`handle` has `fileno` and `close`."""
        self.name = name
        self._handle = handle
        self._fd: int = handle.fileno()
        os.set_blocking(self._fd, False)

    def receive(self, timeout: float) -> bytes:
        """Whatever has arrived, after waiting up to `timeout` for anything to."""
        if not select.select([self._fd], [], [], max(timeout, 0))[0]:
            return b""
        try:
            data = os.read(self._fd, CHUNK)
        except BlockingIOError:
            return b""
        except OSError as error:
            raise self._broken(error.strerror) from None
        if not data:
            raise self._emptied()
        return data

    def receive_until(self, done: Callable[[bytes], object], timeout: float) -> bytes:
        """Gather bytes until they satisfy `done`, or time runs out."""
        data, deadline = b"", time.monotonic() + timeout
        while not done(data) and (left := deadline - time.monotonic()) > 0:
            data = (data + self.receive(left))[-MAX_REPLY:]
        return data

    def receive_for(self, seconds: float) -> bytes:
        return self.receive_until(lambda _: False, seconds)

    def send(self, data: bytes) -> None:
        try:
            while data:
                if not select.select([], [self._fd], [], SEND_S)[1]:
                    raise self._broken("it takes no commands")
                data = data[os.write(self._fd, data) :]
        except OSError as error:
            raise self._broken(error.strerror) from None

    def close(self, farewell: bytes = b"") -> None:
        """Send a last command, if the link still stands, and let go."""
        with suppress(LinkError):
            self.send(farewell)
            # Closing a socket with unread data resets it, which can discard the farewell.
            deadline = time.monotonic() + 0.15
            while farewell and time.monotonic() < deadline and self.receive(0.03):
                pass
        with suppress(OSError, termios.error):
            self._handle.close()

    def _emptied(self) -> LinkError:
        """It was ready, and gave nothing."""
        return self._broken("closed at the other end")

    def _broken(self, reason: str | None) -> LinkError:
        return LinkError(f"The link to {self.name} broke ({reason}). Check its cable and power.")


class SerialLink(Link):
    def _emptied(self) -> LinkError:
        """A port that is unplugged hangs up. Otherwise someone else has taken the bytes."""
        watch = select.poll()
        watch.register(self._fd, select.POLLHUP)
        return super()._emptied() if watch.poll(0) else shared_port(self.name)

    def set_baud(self, baud: int) -> None:
        """Without opening the port anew, which would reset the board."""
        try:
            self._handle.baudrate = baud
        except (OSError, termios.error, ValueError):
            raise self._broken(f"it cannot be set to {baud} baud") from None


def host_and_port(address: str, default_port: int) -> tuple[str, int]:
    host, colon, port = address.rpartition(":")
    if not colon or address.endswith("]"):
        host, port = address, str(default_port)
    if not host or not port.isdecimal() or not 0 < int(port) < 65_533:
        raise InputError(f"{address!r} is not HOST or HOST:PORT. Give a port from 1 to 65532.")
    return host.strip("[]"), int(port)


def connect(host: str, port: int, hint: Text) -> Link:
    try:
        connection = socket.create_connection((host, port), CONNECT_S)
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise LinkError(f"Cannot connect to {host}:{port}: {reason}. " + hint) from None
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return Link(connection, f"{host}:{port}")


def accept(host: str, port: int, hint: str) -> Link:
    """Listen until one device dials in."""
    try:
        with socket.create_server((host, port)) as server:
            server.settimeout(10)
            connection, peer = server.accept()
    except TimeoutError:
        raise LinkError(f"Nothing has dialled in to {host}:{port}. {hint}") from None
    except (OSError, UnicodeError) as error:
        reason = os.strerror(n) if (n := getattr(error, "errno", 0) or 0) > 0 else error
        raise LinkError(
            f"Cannot listen on {host}:{port}: {reason}. Give an address of this machine, and a "
            "port that no other program holds."
        ) from None
    return Link(connection, peer[0])


def open_serial(path: str, baud: int) -> SerialLink:
    import serial

    try:
        port = serial.Serial(path, baud, timeout=0, exclusive=True)
    except (OSError, termios.error, ValueError) as error:
        busy = "is in use. Close the other program, or the other daemon"
        problems = {
            errno.ENOENT: "does not exist. Plug the device in, and look in /dev/serial/by-id",
            errno.EACCES: "is closed to this user. Join the group that owns it, usually dialout",
            errno.EBUSY: busy,
            errno.EWOULDBLOCK: busy,
        }
        other = f"cannot be set to {baud} baud. Check that it is a serial port"
        problem = problems.get(getattr(error, "errno", None) or 0, other)
        raise LinkError(f"The serial port {path} {problem}.") from None
    with suppress(OSError, ValueError):  # FTDI adapters otherwise hold data for 16 ms
        port.set_low_latency_mode(True)
    return SerialLink(port, path)
