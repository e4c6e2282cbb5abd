"""Handing out samples at the pace of a real amplifier."""

import time


class Pacer:
    """Says how many samples are due, in blocks of about `block_ms`."""

    def __init__(self, rate: float, block_ms: float) -> None:
        self._rate = rate
        self._block = max(round(block_ms * rate / 1000), 1)
        self._start = time.monotonic()
        self._given = 0

    def wait(self, timeout: float) -> int:
        """Sleep until the next block is due, or for `timeout` seconds and then give 0."""
        delay = self._start + (self._given + self._block) / self._rate - time.monotonic()
        time.sleep(max(min(delay, timeout), 0))
        if delay > timeout:
            return 0
        self._given += self._block
        return self._block
