"""A driver that is a pure parser under a byte link."""

import time
from collections import deque
from dataclasses import replace
from typing import Protocol

from myoctl.base.wording import Option, Remedy, Text
from myoctl.drivers.base import Block, Driver, Expected, LinkError, P
from myoctl.drivers.links import Link

GIBBERISH_S = 2.0
JITTER_S = 0.15  # by which a radio's samples may be late, with none lost
BURST_S = 0.1  # in which those that were held back arrive


class Parser(Protocol):
    def feed(self, data: bytes) -> list[Block]:
        """The samples that these bytes complete, in a new block after each loss."""


class WireDriver(Driver[P]):
    """`_open` sets `_link` and `_parser`, and `_stop` once the device has been started."""

    _parser: Parser
    counter_period = 0  # samples; a loss of a multiple of this leaves the wire's counter in step

    def __init__(self, profile: P, address: str, expected: Expected) -> None:
        super().__init__(profile, address, expected)
        self._link: Link | None = None
        self._stop = b""
        self._blocks: deque[Block] = deque()
        self._gibberish_since = self._last_arrival = 0.0

    def _read(self, timeout: float) -> Block | None:
        assert self._link
        deadline = time.monotonic() + timeout
        while not self._blocks:
            if data := self._link.receive(deadline - time.monotonic()):
                blocks, patience = self._parser.feed(data), time.monotonic() + BURST_S
                while blocks and self._unseen(blocks, now := time.monotonic()) and now < patience:
                    blocks += self._parser.feed(self._link.receive(patience - now))
                self._take(blocks, time.monotonic())
            if time.monotonic() >= deadline:
                break
        return self._blocks.popleft() if self._blocks else None

    def _take(self, blocks: list[Block], now: float) -> None:
        assert self._link and self.stream
        if not blocks:
            self._gibberish_since = self._gibberish_since or now
            if now - self._gibberish_since > GIBBERISH_S:
                raise LinkError(f"{self._link.name} sends bytes, but no samples. " + self._advice())
            return
        if unseen := self._unseen(blocks, now):
            blocks[0] = replace(blocks[0], lost=blocks[0].lost + unseen, gap=True, guessed=True)
        self._gibberish_since, self._last_arrival = 0.0, now
        self._blocks.extend(blocks)

    def _unseen(self, blocks: list[Block], now: float) -> int:
        """The counter cannot tell whole turns of itself, but the length of the silence can."""
        assert self.stream
        period, rate = self.counter_period, self.stream.rate
        if not (period and self._last_arrival):
            return 0
        due = (now - self._last_arrival) * rate
        missing = due - sum(len(block.samples) + block.lost for block in blocks)
        if due < 0.9 * period or missing < JITTER_S * rate:
            return 0
        return round(missing / period) * period

    def _advice(self) -> Text:
        return Remedy("Check that " + Option("device") + " names this kind of amplifier")

    def _close(self) -> None:
        if self._link:
            self._link.close(self._stop)
        self._link, self._stop = None, b""
        self._blocks.clear()
        self._gibberish_since = self._last_arrival = 0.0
