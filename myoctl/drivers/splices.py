"""Catching a row that is spliced from two, after a serial link has lost bytes.

Such a row can look whole: a line with the right number of fields, or a packet whose end mark is a
byte of the next one. No checksum says otherwise, and it may hold a value of any size. So a row far
outside the recent range waits for the next one, which tells. Every other row passes at once.
"""

from collections import deque

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.drivers.base import Block

BATCH, BATCHES = 16, 16  # rows between two updates of the range, and how many of those it spans
# How far outside the range is suspect, in its widths. Where a counter shows each loss, a suspect
# is dropped only beside one. Without a counter, its size is all that there is to go by.
COUNTED_WIDTHS, UNCOUNTED_WIDTHS = 1.0, 2.0
LONE = 4.0  # times as far out as the next row


class SpliceGuard:
    """Gives the same result however the rows are cut into blocks."""

    def __init__(self, counted: bool, one_count: float) -> None:
        self._counted, self._width = counted, abs(one_count)
        self._batch: list[Floats] = []
        self._room = BATCH
        self._extremes: deque[Floats] = deque(maxlen=2 * BATCHES)
        self._low: Floats | float = -np.inf
        self._high: Floats | float = np.inf
        self._centre: Floats | float = 0.0
        self._suspect: Block | None = None

    def screen(self, blocks: list[Block]) -> list[Block]:
        passed: list[Block] = []
        for block in blocks:
            rows, lost, gap = block.samples, block.lost, block.gap
            while len(rows):
                if suspect := self._suspect:
                    self._suspect = None
                    if self._is_spliced(suspect, rows[0], bool(lost or gap)):
                        lost, gap = lost + suspect.lost + 1, gap or suspect.gap
                    else:
                        self._pass(suspect, passed)
                head = rows[: self._room]
                outside = (head < self._low) | (head > self._high)
                count = int(outside.any(axis=1).argmax()) if outside.any() else len(head)
                if count:
                    self._pass(Block(rows[:count], lost, gap), passed)
                else:
                    self._suspect = Block(rows[:1], lost, gap)
                rows, lost, gap = rows[count or 1 :], 0, False
        return passed

    def _is_spliced(self, suspect: Block, following: Floats, loss_follows: bool) -> bool:
        if loss_follows:
            return True
        if self._counted and not (suspect.lost or suspect.gap):
            return False
        with np.errstate(all="ignore"):
            out, next_out = (np.abs(row - self._centre) for row in (suspect.samples[0], following))
            return bool(np.fmax.reduce(out) > LONE * np.fmax.reduce(next_out))

    def _pass(self, block: Block, passed: list[Block]) -> None:
        if passed and not (block.lost or block.gap):
            last = passed[-1]
            passed[-1] = Block(np.concatenate([last.samples, block.samples]), last.lost, last.gap)
        else:
            passed.append(block)
        self._batch.append(block.samples)
        self._room -= len(block.samples)
        if not self._room:
            self._learn(np.concatenate(self._batch))
            self._batch, self._room = [], BATCH

    def _learn(self, rows: Floats) -> None:
        rows = np.where(np.isinf(rows), np.nan, rows)
        self._extremes += [np.fmin.reduce(rows), np.fmax.reduce(rows)]
        extremes = np.array(self._extremes)
        low, high = np.fmin.reduce(extremes), np.fmax.reduce(extremes)
        with np.errstate(all="ignore"):
            # The widest channel's, since a quiet one may wake at any moment.
            if (width := np.fmax.reduce(high - low)) > 0:
                self._width = width
            margin = self._width * (COUNTED_WIDTHS if self._counted else UNCOUNTED_WIDTHS)
            self._low, self._high, self._centre = low - margin, high + margin, (low + high) / 2
