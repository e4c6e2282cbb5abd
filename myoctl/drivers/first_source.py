"""A device that is opened before there is a model to say what its rate should be."""

import logging
import math
from collections.abc import Sequence

import numpy as np

from myoctl.base import clock
from myoctl.base.errors import InputError
from myoctl.base.wording import Option
from myoctl.drivers.base import Block, LinkError, Stream
from myoctl.drivers.source import Source

log = logging.getLogger(__name__)
SETTLE_S, MEASURE_S = 0.5, 3.0
PLACEHOLDER_HZ = 1000.0
USUAL_HZ = [base * 2**n for base in (100, 125, 128, 150) for n in range(7)] + [5000, 10_000]
SNAP = 0.01  # 250 and 256 Hz are 2.4% apart


def rate_of(times: Sequence[float], totals: Sequence[int]) -> float:
    """From when each total of samples had arrived. A block is never early, so the promptest of
    the first third and of the last are the two to trust."""
    at, total, third = np.array(times), np.array(totals), max(len(times) // 3, 1)
    first, last = 0, len(at) - 1
    for _ in range(4):
        rate = float((total[last] - total[first]) / (at[last] - at[first]))
        delays = at - total / rate
        first, last = int(delays[:third].argmin()), len(at) - third + int(delays[-third:].argmin())
    usual = min(USUAL_HZ, key=lambda hz: abs(hz - rate))
    return float(usual) if math.isclose(usual, rate, rel_tol=SNAP) else float(f"{rate:.3g}")


class FirstSource(Source):
    """Measures the rate where neither the device nor the user states one."""

    measured: float | None = None
    measuring = False
    _had_model = False

    def open(self) -> Stream:
        if self.model and not self._had_model:  # it may want other inputs than were open so far
            self._had_model, self._names = True, []
        self._expect(self.model.rate if self.model else self._rate or self.measured)
        try:
            return super().open()
        except InputError as error:
            # A driver refuses for want of a rate before it has opened.
            if isinstance(error, LinkError) or self.driver.stream or self.driver.expected.rate:
                raise
            self._expect(PLACEHOLDER_HZ)
            if not self.driver.open().rate_is_assumed:
                raise
        self.measuring = True
        log.info("%s states no rate, so that is measured for a few seconds.", self.name)
        try:
            self.measured = self._measure()
        finally:
            self.measuring = False
            self.driver.close()
        log.warning(
            "%s measures %g Hz. If you know better, give %s.",
            self.name,
            self.measured,
            Option("rate"),
        )
        return self.open()

    def read(self, timeout: float) -> Block:
        try:
            return super().read(timeout)
        except InputError as error:
            if self.model or not self.measured or isinstance(error, LinkError):
                raise
            was, self.measured = self.measured, None
            raise LinkError(
                f"{self.name} has changed its rate from {was:g} Hz. Have it sample by a clock."
            ) from None

    def _expect(self, rate: float | None) -> None:
        self.driver.expected = self._expected(rate)

    def _measure(self) -> float:
        began, total = clock.now(), 0
        times: list[float] = []
        totals: list[int] = []
        while clock.now() < began + SETTLE_S + MEASURE_S:
            block, now = self.driver.read(0.25), clock.now()
            total += len(block.samples) + block.lost
            if len(block.samples) and now > began + SETTLE_S:
                times.append(now)
                totals.append(total)
        if len(times) < 6 or times[-1] - times[0] < MEASURE_S / 2:
            raise LinkError(
                f"{self.name} sends too little for its rate to be measured. Check its power and "
                "its link."
            )
        return rate_of(times, totals)
