"""When a message was sent, by our clock, although the sender's may say anything.

It reads no clock and touches no socket. tools/controllers/controller.c does the same in C.
"""

import math

DRIFT = 0.001  # between two clocks: crystals differ by a tenth of this, and NTP slews by half


class Transit:
    """The promptest message so far is taken as having had no delay.

    Each was sent after the one before it, after its connection was made, and before now. A stamp
    that falls outside those bounds shows that a clock was set, which delay can never mimic.
    """

    def __init__(self, stale_s: float) -> None:
        self._stale_s = stale_s
        self._offset: float | None = None  # our clock less the sender's
        self._updated = self._floor = -math.inf

    def connected(self, after: float) -> None:
        """A publisher keeps nothing for a connection that is yet to be made."""
        self._floor = max(self._floor, after)

    def sent(self, stamp: float, now: float, date: float) -> float:
        """Minus infinity if only a new connection can tell. `date` is our own Unix time."""
        surely_fresh = now - self._floor < self._stale_s
        if self._offset is not None:
            sent = stamp + self._offset + DRIFT * min(now - self._updated, self._stale_s)
        else:  # nothing to compare with, unless the dates agree, as on one machine
            sent = now if surely_fresh else stamp + now - date
        if not self._floor < sent < now + self._stale_s:
            if not surely_fresh:
                return -math.inf
            sent = now
        sent = min(sent, now)
        if now - sent < self._stale_s / 2:  # a longer delay never passes for drift
            self._offset, self._updated, self._floor = sent - stamp, now, sent
        return sent
