"""Emulators of Neuroscan's SCAN Acquire and Curry NetStreaming servers."""

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.emulators.amplifier import Amplifier, quantise

IDLE_TRIGGER = 0xFF00


def _packet(name: bytes, code: int, request: int, numbers: list[int], body: bytes) -> bytes:
    header = name + code.to_bytes(2) + request.to_bytes(2)
    return header + b"".join(number.to_bytes(4) for number in numbers) + body


def _integers(*values: float) -> bytes:
    return np.array(values).round().astype("<i4").tobytes()


class Acquire(Amplifier):
    end = "server"
    port = 4000
    block_ms = 40.0
    MICROVOLTS = 0.0298

    def obey(self) -> bytes:
        reply = b""
        while command := self.take(12):
            request = command[:4], command[5], command[7]
            if request == (b"CTRL", 3, 5):
                body = _integers(28, self.channels, 1, self.rate * 0.04, self.rate, 4)
                reply += _packet(
                    b"DATA", 1, 3, [28], body + np.array(self.MICROVOLTS, "<f4").tobytes()
                )
            elif request in ((b"CTRL", 3, 3), (b"CTRL", 3, 4)):
                self.streaming = request[2] == 3
            self.hang_up |= request == (b"CTRL", 1, 2)
        return reply

    def encode(self, microvolts: Floats) -> bytes:
        rows = np.full((len(microvolts), self.channels + 1), IDLE_TRIGGER, dtype="<i4")
        rows[:, :-1] = quantise(microvolts, self.MICROVOLTS, 32)
        return _packet(b"DATA", 2, 2, [rows.nbytes], rows.tobytes())


class Curry(Amplifier):
    end = "server"
    port = 4455
    block_ms = 40.0

    def power_on(self) -> None:
        self._width = self.settings.get("bytes_a_value", 4)

    def greeting(self) -> bytes:
        """A real server announces the amplifier's state before it is asked anything."""
        return _packet(b"CTRL", 1, 2, [0, 0, 0], b"") + _packet(b"CTRL", 1, 1, [0, 0, 0], b"")

    def obey(self) -> bytes:
        reply = b""
        while command := self.take(20):
            request = command[7] if command[:6] == b"CTRL\0\2" else None
            if request == 6:
                body = _integers(24, self.channels + 1, self.rate, self._width, 0, 0)
                reply += _packet(b"DATA", 1, 2, [0, 24, 24], body)
            elif request == 3:
                body = b"".join(self._channel(k + 1, f"E{k + 1}", 0) for k in range(self.channels))
                body += self._channel(self.channels + 1, "Trigger", 3)
                reply += _packet(b"DATA", 1, 4, [0, len(body), len(body)], body)
            elif request in (8, 9):
                self.streaming = request == 8
        return reply

    def _channel(self, number: int, label: str, kind: int) -> bytes:
        record = _integers(number) + label.encode("utf-16-le").ljust(80, b"\0") + _integers(kind)
        return record.ljust(144, b"\0")

    def encode(self, microvolts: Floats) -> bytes:
        rows = np.full((len(microvolts), self.channels + 1), IDLE_TRIGGER, dtype="<f4")
        rows[:, :-1] = microvolts
        if self._width == 2:  # under the same type of packet
            rows = rows.round().astype("<i4").astype("<i2")
        return _packet(b"DATA", 2, 1, [self.row, rows.nbytes, rows.nbytes], rows.tobytes())
