"""Three ways of finding samples in a stream of bytes. Each holds a bounded buffer, regains its
place after garbage, and gives the same result however the bytes are cut."""

import re
import struct
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from myoctl.base.arrays import Floats
from myoctl.drivers.base import LinkError

Bytes = NDArray[np.uint8]
SMALL_STEP = 3  # a counter that advances by no more is taken as in step, with a sample or two lost


def signed_big_endian(data: Bytes, width: int) -> Floats:
    """(rows, values × width) bytes -> (rows, values) integers."""
    words = np.zeros((len(data), data.shape[1] // width, 4), dtype=np.uint8)
    words[:, :, :width] = data.reshape(len(data), -1, width)
    return np.array(words.view(">i4")[:, :, 0] >> 8 * (4 - width), dtype=np.float64)


@dataclass
class Run:
    """Frames with consecutive counters."""

    frames: Bytes  # (n, bytes)
    lost: int  # frames missing before them, as far as the counter tells
    gap: bool  # bytes before them were thrown away


class CountedRows:
    """Bare rows that hold a 16-bit counter and nothing else to go by."""

    PROOF = 24  # rows; a quiet EMG channel can count up by ones for a few

    def __init__(self, sizes: Sequence[int], counter_from_end: int, big_endian: bool) -> None:
        """The rows are one of `sizes` bytes long; the first that the counter confirms is kept."""
        self._sizes, self._from_end, self._big = list(sizes), counter_from_end, big_endian
        self._buffer = np.empty(0, dtype=np.uint8)
        self._last: int | None = None
        self._locked = self._skipped = False

    def feed(self, data: bytes) -> list[Run]:
        self._buffer = np.concatenate([self._buffer, np.frombuffer(data, np.uint8)])
        runs: list[Run] = []
        while True:
            proven = not self._locked
            if proven and not self._lock():
                return runs
            size = self._sizes[0]
            rows = self._buffer[: len(self._buffer) // size * size].reshape(-1, size)
            if not len(rows):
                return runs
            at = size - self._from_end
            counters = self._word(rows[:, at], rows[:, at + 1])
            first = 1 if self._last is None else (int(counters[0]) - self._last) % 65_536
            self._locked = proven or 1 <= first <= SMALL_STEP
            if self._locked:
                breaks = np.flatnonzero(np.diff(counters) != 1)
                count = int(breaks[0]) + 1 if len(breaks) else len(rows)
                runs.append(Run(rows[:count], (first - 1) % 65_536, self._skipped))
                self._buffer = self._buffer[count * size :]
                self._last, self._skipped = int(counters[count - 1]), False

    def _word(self, first: Bytes, second: Bytes) -> NDArray[np.uint16]:
        high, low = (first, second) if self._big else (second, first)
        return (high.astype(np.uint16) << 8 | low).astype(np.uint16)

    def _lock(self) -> bool:
        """Drop bytes up to the first place from which the counter runs true."""
        places = len(self._buffer) - self.PROOF * max(self._sizes) + 1
        if places <= 0:
            return False
        words = self._word(self._buffer[:-1], self._buffer[1:])
        found = []
        for size in self._sizes:
            at = size - self._from_end
            steps = words[at + size :] - words[at:-size]
            steps = np.array([steps[row * size :][:places] for row in range(self.PROOF - 1)])
            true = ((steps >= 1) & (steps <= SMALL_STEP)).all(axis=0)
            true &= (steps == 1).mean(axis=0) > 0.75
            found += [(int(true.argmax()), size)] if true.any() else []
        start, size = min(found, default=(places, 0))
        self._skipped |= start > 0
        if size:  # after garbage, the first row may be good only in its counter
            self._sizes = [size]
            start += size * self._skipped
        self._buffer = self._buffer[start:]
        return bool(size)


class CountedPackets:
    """Packets of one size, each with a short counter and a check that data may pass by chance."""

    def __init__(
        self, size: int, counter_of: Callable[[bytes], int | None], period: int, proof: int
    ) -> None:
        """`counter_of` gives None for what is no packet. Anything unexpected counts only as the
        first of `proof` packets in step."""
        self._size, self._counter_of, self._period, self._proof = size, counter_of, period, proof
        self._buffer = b""
        self._last: int | None = None
        self._skipped = 0  # bytes

    def feed(self, data: bytes) -> list[Run]:
        buffer, size, at = self._buffer + data, self._size, 0
        found: list[tuple[int, bool, list[bytes]]] = []
        while len(buffer) - at >= size:
            counter, last = self._counter_of(buffer[at : at + size]), self._last
            step = 1 if counter is None or last is None else (counter - last) % self._period
            if counter is not None and (step != 1 or self._skipped or last is None):
                if len(buffer) - at < self._proof * size:
                    break
                counter = counter if self._in_step(buffer, at, counter) else None
            if counter is None:
                at += 1
                self._skipped += 1
            elif self._proof > 2 and self._skipped % size:
                # With so weak a check, the first may be garbage that ends as a packet does.
                at += size
                self._skipped += -self._skipped % size
            else:
                if not found or step != 1 or self._skipped:
                    gap = bool(self._skipped) and last is not None
                    found.append(((step - 1) % self._period, gap, []))
                found[-1][2].append(buffer[at : at + size])
                self._last, self._skipped = counter, 0
                at += size
        self._buffer = buffer[at:]
        return [
            Run(np.frombuffer(b"".join(packets), np.uint8).reshape(-1, size), lost, gap)
            for lost, gap, packets in found
        ]

    def _in_step(self, buffer: bytes, at: int, counter: int) -> bool:
        for start in range(at + self._size, at + self._proof * self._size, self._size):
            following = self._counter_of(buffer[start : start + self._size])
            if following is None or not 1 <= (following - counter) % self._period <= SMALL_STEP:
                return False
            counter = following
        return True


def marked_packets(size: int, start: bytes, ends: Container[int]) -> CountedPackets:
    """Start bytes, then an 8-bit counter, and an end byte. The marks also occur in data."""

    def counter_of(packet: bytes) -> int | None:
        return packet[len(start)] if packet.startswith(start) and packet[-1] in ends else None

    return CountedPackets(size, counter_of, period=256, proof=2)


@dataclass
class Packet:
    kind: tuple[bytes, int, int]  # id, code, request
    header: tuple[int, ...]  # its other numbers
    body: bytes = field(repr=False)
    gap: bool


class HeaderedPackets:
    """Neuroscan's two protocols: a big-endian header that states the length of its body."""

    MAX_BODY = 64 << 20  # Curry can be set to blocks of many seconds
    START = re.compile(rb"(?:CTRL|DATA|FILE)\x00[\x01-\x09]")

    def __init__(self, header: str, length_field: int) -> None:
        self._header, self._length_field = struct.Struct(header), length_field
        self._buffer = bytearray()
        self._skipped = False

    def feed(self, data: bytes) -> list[Packet]:
        buffer, size, packets = self._buffer, self._header.size, []
        buffer += data
        while len(buffer) >= size:
            if not self.START.match(buffer):
                start = self.START.search(buffer)
                del buffer[: start.start() if start else -5]
                self._skipped = True
                continue
            fields = self._header.unpack_from(buffer)
            length = fields[self._length_field]
            if length > self.MAX_BODY:
                raise LinkError(
                    f"A packet claims {length:,} bytes, and the limit is {self.MAX_BODY:,}. "
                    "Check that the right one of `neuroscan` and `curry` is chosen."
                )
            if len(buffer) < size + length:
                break
            # There is no checksum. But if what follows is here, and no header, the body slipped.
            if len(buffer) < size + length + 6 or self.START.match(buffer, size + length):
                body = bytes(buffer[size : size + length])
                packets.append(Packet(fields[:3], fields[3:], body, self._skipped))
                del buffer[: size + length]
                self._skipped = False
            else:
                del buffer[:size]
        return packets
