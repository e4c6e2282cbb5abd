"""What stands in for the `Engine` until there is a model: it watches the signal, and says stop."""

from collections import Counter, deque
from collections.abc import Callable

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.daemon.reader import Arrival
from myoctl.drivers.base import Stream
from myoctl.dsp.bookkeeping import bookkeeping
from myoctl.dsp.health import QUIET_COUNTS, faults_throughout
from myoctl.messages.decision import Decision

STEP_S, LEVEL_S, HEALTH_S = 0.1, 0.25, 1.0
HEADROOM = 100  # times the quietest level, so that a relaxed arm does not fill the monitor's bars


class Waiting:
    def __init__(self, stale_s: float, clock: Callable[[], float]) -> None:
        self._stale_s, self._clock = stale_s, clock
        self.paused: str | None = None
        self.fault: str | None = None
        self.shared = False  # does another program read the device's port?
        self.locked = False  # kept for the first model
        self.counts = Counter[str]()
        self.last: Decision | None = None
        self.seq = self.sample = 0
        self.deadline = self._last_arrival = clock()
        self.levels: list[float] = []
        self.loudest = 0.0
        self._rate = 0.0
        self._blocks: deque[Floats] = deque()

    @property
    def recent(self) -> Floats | None:
        """Up to a second of the newest samples."""
        if not self._blocks:
            return None
        rows = np.concatenate(self._blocks)[-max(round(HEALTH_S * self._rate), 1) :]
        self._blocks = deque([rows])
        return rows

    def connect(self, stream: Stream) -> None:
        self._rate, self.loudest = stream.rate, 0.0

    def fits(self, stream: Stream) -> bool:
        return True

    def slack(self, samples: int) -> float:
        return min(STEP_S / 2, self._stale_s / 6)

    def complaint(self, arrival: Arrival) -> None:
        return None

    def take(self, arrival: Arrival) -> list[Decision]:
        self.fault, self._last_arrival, self.shared = None, arrival.time, arrival.shared
        self.sample += len(arrival.block.samples)
        self.counts["lost_samples"] += arrival.block.lost
        self._blocks.append(arrival.block.samples)
        return []

    def lose(self, reason: str, shared: bool = False) -> list[Decision]:
        self.shared = shared
        self.counts["signal_losses"] += not self.fault
        self.fault, self.levels = reason, []
        self._blocks.clear()
        return []

    def tick(self) -> list[Decision]:
        if (now := self._clock()) < self.deadline:
            return []
        self.deadline = now + STEP_S
        if self._blocks and now - self._last_arrival > self._stale_s:
            self.lose("the device is silent", self.shared)
        decision = self._next("no_model")
        if self.fault:
            decision.faults = {"port_shared" if self.shared else "no_samples": []}
        elif (rows := self.recent) is not None:
            self._measure(rows[-max(round(LEVEL_S * self._rate), 1) :])
            if len(rows) >= round(HEALTH_S * self._rate):
                decision.faults = _plain_faults(rows)
                decision.bad_channels = sorted(n for ns in decision.faults.values() for n in ns)
        return [decision]

    def stopping(self) -> Decision:
        return self._next("stopping")

    def _next(self, state: str) -> Decision:
        self.last = Decision(seq=self.seq, sample=self.sample, state=state)
        self.seq += 1
        return self.last

    def _measure(self, rows: Floats) -> None:
        with np.errstate(all="ignore"):
            levels = np.abs(rows - rows.mean(axis=0)).mean(axis=0)
        self.levels = np.nan_to_num(levels, posinf=0).tolist()
        quietest = min(filter(None, self.levels), default=0)
        self.loudest = max(self.loudest or HEADROOM * quietest, *self.levels)


def _plain_faults(rows: Floats) -> dict[str, list[int]]:
    """Those that take no calibration to see. A coarse ADC at rest is not off the scale."""
    words = {}
    for index in faults_throughout(rows):
        column = rows[:, index]
        values = len(np.unique(column))
        word = "not_finite" if not np.isfinite(column).all() else "railed" if values > 1 else "flat"
        if word != "railed" or values > QUIET_COUNTS:
            words[index] = word
    faults: dict[str, list[int]] = {}
    for index, word in sorted((words | bookkeeping(rows.T)).items()):
        faults.setdefault(word, []).append(index + 1)
    return faults
