"""What a decoder shows of its state, beside its decisions."""

import msgspec

from myoctl.base.arrays import Floats
from myoctl.control.base import Advice, Controller
from myoctl.decoding.lock import Lock
from myoctl.model.placements import Placement


class Snapshot(msgspec.Struct, frozen=True):
    levels: list[float]  # each channel's MAV in the last window
    placement: Placement | None  # how the band most likely sits, where that is followed
    advice: Advice
    confidence: float  # that a motion needs, unless it is tuned
    locked: bool
    lock_progress: float  # the share of a hold that is done
    lock_waiting: bool  # for the arm to relax

    @classmethod
    def of(cls, controller: Controller, lock: Lock, levels: Floats) -> "Snapshot":
        return cls(
            levels.tolist(),
            controller.placement,
            controller.advice(),
            controller.options.policy.confidence,
            lock.locked,
            lock.progress,
            lock.waiting,
        )
