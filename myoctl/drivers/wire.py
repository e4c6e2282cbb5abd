"""A driver that is a pure parser under a byte link."""

import time
from collections import deque
from dataclasses import replace
from typing import Protocol

from myoctl.drivers.base import Block, Driver, Expected, LinkError, P
from myoctl.drivers.links import Link

GIBBERISH_S = 2.0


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
                self._take(self._parser.feed(data), time.monotonic())
            if time.monotonic() >= deadline:
                break
        return self._blocks.popleft() if self._blocks else None

    def _take(self, blocks: list[Block], now: float) -> None:
        assert self._link and self.stream
        if not blocks:
            self._gibberish_since = self._gibberish_since or now
            if now - self._gibberish_since > GIBBERISH_S:
                raise LinkError(f"{self._link.name} sends bytes, but no samples. {self._advice()}")
            return
        if self.counter_period and self._last_arrival:
            # The counter cannot tell whole turns of itself, but the length of the silence can.
            due = (now - self._last_arrival) * self.stream.rate
            known = sum(len(block.samples) + block.lost for block in blocks)
            if due > 0.9 * self.counter_period:
                unseen = max(round((due - known) / self.counter_period), 0) * self.counter_period
                lost = blocks[0].lost + unseen
                blocks[0] = replace(blocks[0], lost=lost, gap=True, guessed=unseen > 0)
        self._gibberish_since, self._last_arrival = 0.0, now
        self._blocks.extend(blocks)

    def _advice(self) -> str:
        return "Check that --device names this kind of amplifier."

    def _close(self) -> None:
        if self._link:
            self._link.close(self._stop)
        self._link, self._stop = None, b""
        self._blocks.clear()
        self._gibberish_since = self._last_arrival = 0.0
