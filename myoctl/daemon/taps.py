"""Copies of the samples, as for a calibration. A slow reader loses its own, and delays nothing."""

import queue

import numpy as np

from myoctl.base.errors import InputError
from myoctl.drivers.base import Block, Stream

MAX_TAPS = 8
BACKLOG_S = 10.0


def alike(one: Stream, other: Stream) -> bool:
    return (one.rate, one.channels, one.unit) == (other.rate, other.channels, other.unit)


class Tap:
    """The loop puts, and one client's thread takes. It outlasts a lost link."""

    def __init__(self, stream: Stream) -> None:
        self.stream = stream
        self._blocks: queue.SimpleQueue[Block] = queue.SimpleQueue()
        self._put = self._taken = 0  # samples; each is written by one thread only
        self._broken = self._outdated = False

    def connect(self, stream: Stream) -> None:
        self._broken = True
        self._outdated |= not alike(stream, self.stream)

    def put(self, block: Block) -> None:
        if self._outdated or self._put - self._taken > BACKLOG_S * self.stream.rate:
            self._broken = True
            return
        self._blocks.put(Block(block.samples, gap=block.gap or self._broken))
        self._put += len(block.samples)
        self._broken = False

    def take(self, timeout: float) -> Block:
        try:
            block = self._blocks.get(timeout=timeout)
        except queue.Empty:
            if self._outdated:
                raise InputError("The device's channels or rate changed. Start again.") from None
            return Block(np.empty((0, len(self.stream.channels))))
        self._taken += len(block.samples)
        return block
