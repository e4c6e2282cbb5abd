"""The one signal path: samples in, decisions out. It does no I/O and reads no clock."""

from collections.abc import Iterator
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from myoctl.base.arrays import Bools, Floats
from myoctl.control.registry import make_controller
from myoctl.decoding.gate import Gate, locking_with
from myoctl.decoding.snapshot import Snapshot
from myoctl.decoding.tuning import Tuning
from myoctl.dsp.frame import Frame
from myoctl.dsp.windows import Windower
from myoctl.guards.chain import Guards
from myoctl.messages.decision import Decision
from myoctl.model.compatibility import checked_rows
from myoctl.model.file import FrozenModel
from myoctl.model.space import Space


class StreamDecoder:
    """window -> frame -> guards -> controller -> gate, however the stream is cut into chunks."""

    def __init__(
        self,
        model: FrozenModel,
        *,
        adapt: bool = False,
        align: bool = True,
        lock: str | None = None,
        lock_s: float | None = None,
        **policy: float | None,
    ) -> None:
        """Keys of the recipe's `policy`, such as `confidence`, replace its own unless None."""
        self.model, self.extract, self._rate = model, model.extractor(), model.rate
        space = Space(model, self.extract, align and model.metadata.aligns)
        self.guards = Guards(model.metadata, space)
        self.controller = make_controller(model, space, adapt, policy)
        self.gate = Gate(model)
        self.tune(locking_with(model, lock, lock_s))
        self.reset()

    def tune(self, tuning: Tuning) -> None:
        """From the next window on."""
        self.gate.tune(tuning)
        self.controller.require(self.gate.confidences, self.gate.lock_gesture)

    def reset(self) -> None:
        """Start again as if new, from `seq` 0 and sample 0."""
        metadata = self.model.metadata
        self._windower = Windower(metadata.framing, metadata.health, metadata.hum)
        self._seq, self.levels = 0, np.zeros(len(metadata.channels))
        for stage in (self.guards, self.controller, self.gate):
            stage.reset()

    def take_over(self, other: Self) -> None:
        """Go on from another model's decoder: its hum, faults, band and lock."""
        self._windower.take_over(other._windower)
        self.guards.take_over(other.guards)
        self.controller.take_over(other.controller)
        self.gate.lock.take_over(other.gate.lock)

    def mark_gap(self) -> None:
        """Say that samples are missing here, so that no window, filter or vote spans the gap."""
        self._windower.restart()
        self.guards.restart()
        self._interrupt()

    def push(self, samples: ArrayLike) -> list[Decision]:
        """Take any number of rows of (n, channels) samples; give a decision for each window."""
        rows = checked_rows(self.model, samples)
        return [self._decide(window, bad) for window, bad in self._windower.push(rows)]

    def decisions(self, rows: Floats) -> Iterator[Decision]:
        """One at a time, so that the daemon can tell the lock to disregard one before the next."""
        return (self._decide(window, bad) for window, bad in self._windower.push(rows))

    def snapshot(self) -> Snapshot:
        return Snapshot.of(self.controller, self.gate.lock, self.levels)

    def _decide(self, window: Floats, bad: Bools | None) -> Decision:
        windower, model, end = self._windower, self.model, self._windower.samples
        frame = Frame(windower.raw, window, *self.extract(window), bad, windower.faults)
        self.guards.judge(frame, placement := self.controller.placement)
        decision = Decision(
            seq=self._seq, time=end / self._rate, sample=end, state="bad_signal", model=model.id
        )
        self._seq, decision.faults = self._seq + 1, frame.faults
        if frame.bad is not None:
            decision.bad_channels = (np.flatnonzero(frame.bad) + 1).tolist()
        self.levels = frame.amplitudes
        self.gate.mind_channels(decision.bad_channels)
        intent = self.controller.step(frame) if frame.readable else None
        if intent:
            decision.raw_label, decision.probabilities = intent.nearest, intent.probabilities
            decision.confidence = (intent.probabilities or {}).get(intent.nearest or "")
        if intent and frame.usable:
            if not self.guards.admits(frame, placement, any(intent.speeds.values())):
                intent.speeds = {}
            self.gate.admit(intent, frame.effort, decision)
        else:
            self._interrupt()
        return decision

    def _interrupt(self) -> None:
        self.guards.interrupt()
        self.controller.interrupt()
        self.gate.lock.interrupt()
