"""The last minute of raw signal and of decisions, in memory only.

It is kept in pieces that never change, so a snapshot is a list of references, which another thread
sends at its leisure. A sample takes 16 bits, on a scale chosen for its channel and its piece.
"""

import math
from collections import deque

import msgspec
import numpy as np

from myoctl.base.arrays import Floats
from myoctl.daemon.reader import Arrival
from myoctl.daemon.taps import alike
from myoctl.drivers.base import Stream
from myoctl.messages.decision import Decision

PIECE_S = 0.5
NO_NUMBER = 2**16 - 1
LARGEST = 1e30
MAX_MESSAGES = 1000  # in one piece, which stays open for as long as no samples come


class Piece(msgspec.Struct, frozen=True, gc=False):
    start: int  # its first sample, counted as decisions count
    counts: bytes  # (channels, n) of uint16
    scales: bytes  # (2, channels) of float64: the value of count 0, and of one step
    gaps: tuple[int, ...]
    messages: bytes  # one a line, as published


def pack(rows: Floats, resolution: float | None) -> tuple[bytes, bytes]:
    """Counts and scales. A step is the ADC's own times a power of two, so that its values come
    back exactly wherever a channel spans under 65,535 of them."""
    columns, unknown = np.array(rows.T, dtype=np.float64, order="C"), None
    low, high = columns.min(axis=1), columns.max(axis=1)
    if not -LARGEST < low.min() <= high.max() < LARGEST:
        unknown = ~(np.abs(columns) < LARGEST)
        columns[unknown] = np.nan
        low, high = (np.nan_to_num(each.reduce(columns, axis=1)) for each in (np.fmin, np.fmax))
    unit = resolution or 1.0
    step = np.ldexp(unit, np.frexp((high - low) / unit / (NO_NUMBER - 1))[1])
    columns -= low[:, None]
    columns /= step[:, None]
    if unknown is not None:
        columns[unknown] = NO_NUMBER
    return np.rint(columns, out=columns).astype("<u2").tobytes(), np.array([low, step]).tobytes()


def unpack(piece: Piece) -> Floats:
    low, step = np.frombuffer(piece.scales).reshape(2, -1)
    counts = np.frombuffer(piece.counts, "<u2").reshape(len(low), -1).T
    return np.where(counts == NO_NUMBER, np.nan, low + counts * step)


class BlackBox:
    """Only the loop touches it."""

    def __init__(self, seconds: float, stale_s: float) -> None:
        self.seconds, self._stale_s = seconds, stale_s
        self.stream: Stream | None = None
        self._pieces: deque[Piece] = deque()
        self._blocks: list[Floats] = []
        self._gaps: list[int] = []
        self._messages: deque[bytes] = deque(maxlen=MAX_MESSAGES)
        self._sample = self._packed = 0
        self._last_arrival = -math.inf
        self._last_said: object = None

    def connect(self, stream: Stream) -> None:
        self._close_piece()
        if self.stream and not alike(stream, self.stream):
            self._pieces.clear()
        self.stream, self._last_arrival = stream, -math.inf

    def put(self, arrival: Arrival) -> None:
        if not (self.seconds and self.stream):
            return
        if arrival.block.gap or arrival.time - self._last_arrival > self._stale_s:
            self._gaps.append(self._sample)
        self._last_arrival = arrival.time
        self._blocks.append(arrival.block.samples)
        self._sample += len(arrival.block.samples)
        if self._sample - self._packed >= PIECE_S * self.stream.rate:
            self._close_piece()

    def note(self, decision: Decision, message: bytes) -> None:
        """While no samples come, a message that only repeats the last is left out."""
        said = decision.sample, decision.state, decision.faults
        if self.seconds and said != self._last_said:
            self._last_said = said
            self._messages.append(message)

    def contents(self) -> list[Piece]:
        self._close_piece()
        since = Piece(self._sample, b"", b"", (), b"\n".join(self._messages))
        return [*self._pieces, since] if self._pieces else []

    def _close_piece(self) -> None:
        if not (self._blocks and self.stream):
            return
        room = math.ceil(self.seconds * self.stream.rate)
        rows = np.concatenate(self._blocks)[-room:]
        packed, messages = pack(rows, self.stream.resolution), b"\n".join(self._messages)
        self._pieces.append(Piece(self._sample - len(rows), *packed, tuple(self._gaps), messages))
        self._blocks, self._gaps, self._packed = [], [], self._sample
        self._messages.clear()
        while len(self._pieces) > 1 and self._sample - self._pieces[1].start >= room:
            self._pieces.popleft()
