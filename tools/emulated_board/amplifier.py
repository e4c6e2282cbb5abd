"""The simulated arm behind the emulator of `serial-text`, on the board's USB port."""

import socket
import threading
from contextlib import suppress
from pathlib import Path

from myoctl.emulators.boards import SerialText
from myoctl.simulation.arm import REST, Arm

RATE, CHANNELS = 500, 4  # those of the models in tests/compatibility/0.1.0
SETTINGS = {"rate_hz": RATE, "microvolts_per_count": None, "zero": 0}


class Amplifier:
    """QEMU shows the board an FTDI adapter for as long as its socket is connected."""

    def __init__(self, path: Path) -> None:
        self._path, self._lock = path, threading.Lock()
        self._arm = Arm(CHANNELS, RATE, seed=3, mains_hz=60)
        self._encoder = SerialText(SETTINGS, RATE, CHANNELS)
        self._cable: socket.socket | None = None
        self._taken: int | None = None

    def plug(self) -> None:
        cable = socket.socket(socket.AF_UNIX)
        cable.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)  # an adapter keeps little
        cable.connect(str(self._path))
        cable.setblocking(False)
        with self._lock:
            self._cable, self._taken = cable, None

    def unplug(self) -> None:
        with self._lock:
            if self._cable:
                self._cable.close()
            self._cable = None

    def perform(self, gesture: str = REST) -> None:
        with self._lock:
            self._arm.perform(gesture)

    def advance(self, now: float) -> None:
        """Send what is due by the board's clock. What nobody reads is lost."""
        with self._lock:
            due = round(now * RATE)
            count, self._taken = due - (self._taken or due), due
            if self._cable and count:
                with suppress(OSError):
                    self._cable.send(self._encoder.encode(self._arm.read(count).round(1)))
