"""One log line for each change of condition, and never one for each window."""

import logging
import math

log = logging.getLogger(__name__)
BURST, LINES_A_SECOND = 20.0, 0.2  # a loose electrode can flap for hours


class Journal:
    def __init__(self) -> None:
        self._condition = self._logged = ""
        self._allowance, self._time, self._unlogged = BURST, -math.inf, 0

    def note(self, condition: str, now: float, faulty: bool = False) -> bool:
        """Was it logged?"""
        self._allowance = min(self._allowance + (now - self._time) * LINES_A_SECOND, BURST)
        self._time = now
        self._unlogged += condition != self._condition
        self._condition = condition
        if condition == self._logged or self._allowance < 1:
            return False
        missed = f" (after {self._unlogged - 1} more changes)" if self._unlogged > 1 else ""
        rank = logging.WARNING if faulty else logging.INFO  # in systemd's journal
        log.info("State: %s%s", condition, missed, extra={"rank": rank})
        self._logged, self._unlogged = condition, 0
        self._allowance -= 1
        return True
