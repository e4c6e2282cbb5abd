"""How a calibration's cues reach the simulated arm inside `myoctl emulate`.

No amplifier's protocol has room for them, so they go by a local datagram.
"""

import os
import socket
from contextlib import suppress

SLOTS = 4  # emulators of one kind that can listen at once


def _name(driver: str, slot: int) -> str:
    return f"\0myoctl-cues-{os.getuid()}-{driver}-{slot}"


def send_cue(driver: str, address: str, gesture: str | None) -> None:
    """With a real amplifier nobody listens, and nothing happens."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
        sender.setblocking(False)
        for slot in range(SLOTS):
            with suppress(OSError, UnicodeError):
                sender.sendto(f"{address}\n{gesture or ''}".encode(), _name(driver, slot))


class CueListener:
    def __init__(self, driver: str, address: str) -> None:
        self._address = address
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        for slot in range(SLOTS):
            with suppress(OSError):
                self._socket.bind(_name(driver, slot))
                break

    def receive(self, timeout: float) -> list[str | None]:
        """The cue for this emulator, if one comes in time. None is the end of cueing."""
        self._socket.settimeout(timeout)
        with suppress(TimeoutError):
            address, _, gesture = self._socket.recv(4096).decode(errors="replace").partition("\n")
            address = address.replace("localhost", "127.0.0.1")
            if address in (self._address, self._address.rpartition(":")[0]):
                return [gesture or None]
        return []

    def close(self) -> None:
        self._socket.close()
