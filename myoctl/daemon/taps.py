"""Copies of the samples for a calibration. A slow reader loses its own, and delays nothing."""

import queue

import numpy as np

from myoctl.drivers.base import Block

MAX_BLOCKS = 5000


class Tap:
    def __init__(self, channels: int) -> None:
        self._empty = np.empty((0, channels))
        self._blocks: queue.Queue[Block] = queue.Queue(MAX_BLOCKS)
        self._broken = False

    def put(self, block: Block) -> None:
        try:
            self._blocks.put_nowait(Block(block.samples, gap=block.gap or self._broken))
            self._broken = False
        except queue.Full:
            self._broken = True

    def mark_gap(self) -> None:
        self._broken = True

    def take(self, timeout: float) -> Block:
        try:
            return self._blocks.get(timeout=timeout)
        except queue.Empty:
            return Block(self._empty)
