"""What the times of arrival say about a stream: its true rate, and how old its samples are."""

import math

STRETCH_S = 1.0  # over which the rate is measured
PAUSE_S = 0.7  # a longer silence is a fault, and no part of a measurement
RATE_TOLERANCE = 0.1
PERIOD_S = 0.25
CLOCK_DRIFT = 0.025  # a microcontroller's own oscillator can be this far out
CATCHING_UP = 0.05  # a lag that shrinks faster than this is a backlog being worked off


class RateMeter:
    """Stalls and catching up distort single stretches, so only two that agree count."""

    def __init__(self) -> None:
        self.rate: float | None = None
        self.so_far: float | None = None  # a first, rough figure, until there is a better
        self._began = self._last = -math.inf
        self._count = 0
        self._previous = math.nan

    def add(self, samples: int, now: float) -> None:
        silence, self._last = now - self._last, now
        if silence > PAUSE_S:
            self._began, self._count, self._previous = now, 0, math.nan
            return
        self._count += samples
        if now - self._began >= 0.1:
            self.so_far = self._count / (now - self._began)
        if now - self._began >= STRETCH_S:
            rate = self._count / (now - self._began)
            if math.isclose(rate, self._previous, rel_tol=RATE_TOLERANCE / 2):
                self.rate = (rate + self._previous) / 2
            self._began, self._count, self._previous = now, 0, rate

    def contradicts(self, rate: float) -> bool:
        return self.rate is not None and abs(self.rate / rate - 1) > RATE_TOLERANCE


class StreamClock:
    """Samples that waited in a buffer arrive later than their number says that they should.

    The promptest recent block is taken as having no delay. Silence does not count toward
    "recent", so a backlog is seen for what it is; but a lag that holds steady, as after a loss
    that the wire could not report, is taken as the new normal after two periods.
    Where the wire does report losses, only the drift of its clock is forgiven.
    """

    def __init__(self, rate: float, counts_losses: bool = False) -> None:
        self._rate = rate
        self._most_drift = CLOCK_DRIFT * PERIOD_S if counts_losses else math.inf
        self._samples = 0
        self._flowing, self._last = 0.0, math.inf
        self._anchor = self._least = self._least_before = math.inf

    def delay(self, samples: int, now: float) -> float:
        """Count a block, lost samples included, and give the age of its last sample."""
        self._samples += samples
        self._flowing += min(max(now - self._last, 0), PERIOD_S / 2)
        self._last = now
        offset = now - self._samples / self._rate
        self._least = min(self._least, offset)
        if self._flowing >= PERIOD_S:
            if self._least > self._least_before - CATCHING_UP * PERIOD_S:
                self._anchor = min(self._least, self._least_before, self._anchor + self._most_drift)
            self._flowing, self._least_before, self._least = 0.0, self._least, math.inf
        self._anchor = min(self._anchor, offset)
        return offset - self._anchor


class Probation:
    """After a loss that was only guessed, or on a new link, numbers do not tell a sample's age.
    If there is a backlog, the stream runs faster than its rate until that has drained."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._until: float | None = None

    def lasts(self, samples: int, now: float, begins: bool) -> bool:
        """Count a block, lost samples included. May it still be from a backlog?"""
        if begins:
            self._samples, self._until = 0, now + PERIOD_S
            self._least = self._least_before = math.inf
        if self._until is None:
            return False
        self._samples += samples
        self._least = min(self._least, now - self._samples / self._rate)
        if now >= self._until:
            steady = abs(self._least - self._least_before) < CATCHING_UP * PERIOD_S
            self._until = None if steady else now + PERIOD_S
            self._least_before, self._least = self._least, math.inf
        return True
