"""The one way from an intent to a decision that moves: through the lock and the tuning."""

from myoctl.base.errors import InputError
from myoctl.control.base import Intent
from myoctl.decoding.lock import HOLD_S, LONGEST_LOCK_S, SHORTEST_LOCK_S, Lock
from myoctl.decoding.tuning import Tuning, check_gesture, gestures
from myoctl.messages.decision import Decision
from myoctl.model.file import FrozenModel


class Gate:
    """Scales each motion to its top speed, and drops those that are off or locked."""

    def __init__(self, model: FrozenModel) -> None:
        metadata, motions = model.metadata, model.metadata.motions
        self._gestures, self._rest = gestures(model), model.rest
        self._motions = motions.names
        self._parts = dict(zip(model.classes, map(len, motions.parts), strict=True))
        self._relaxed_effort = metadata.relaxed_effort
        self.lock = Lock(metadata.framing.step_s)
        self._bad_channels: list[int] = []
        self.tune(Tuning())

    def tune(self, tuning: Tuning) -> None:
        """Names that this model lacks are passed over."""
        each, self._others = {name: tuning.of(name) for name in self._gestures}, tuning.others
        self.lock_gesture = tuning.lock if tuning.lock in each else None
        self.lock.use(self.lock_gesture, tuning.lock_s)
        self.confidences = {
            n: own.confidence for n, own in each.items() if own.confidence is not None
        }
        # Rest has no speed, and a motion that is only ever part of a pair answers to the pair.
        self._top_speeds = dict.fromkeys(self._motions, 1.0)
        if self._rest is not None:
            self._top_speeds[self._rest] = 0.0
        self._top_speeds |= {name: own.top_speed for name, own in each.items()}
        self._still = {name for name, own in each.items() if own.off or name == tuning.lock}

    def reset(self) -> None:
        self.lock.reset()
        self._bad_channels = []

    def mind_channels(self, bad_channels: list[int]) -> None:
        """Only a change ends a hold, so a channel that stays dead cannot shut the wearer in."""
        if bad_channels != self._bad_channels:
            self.lock.interrupt()
            self._bad_channels = bad_channels.copy()

    def admit(self, intent: Intent, effort: float, decision: Decision) -> None:
        """Fill in what may reach the limb."""
        label, speeds, still = intent.label or "", intent.speeds, self._still
        parts = self._parts.get(label)
        made = label if speeds and len(speeds) == parts else next(iter(speeds), None)
        relaxed = effort <= self._relaxed_effort or (intent.nearest or "") == self._rest
        admitted = self.lock.admits(made, max(speeds.values(), default=0.0), relaxed)
        # A class that is off is still recognised, or its neighbours would take its windows. And
        # the window's own class counts too, since fusion can carry another motion over it.
        if not admitted or speeds.keys() <= still or label in still or intent.nearest in still:
            decision.state = "locked" if self.lock.locked else "uncertain"
            return
        # A motion answers to its own tuning, and to that of the pair in which it is made.
        top, others = self._top_speeds.get, 0.0 if self._others.off else self._others.top_speed
        for motion, speed in speeds.items():
            most = min(top(motion, others), top(label, 1.0))
            if speed > 0 and most > 0 and motion not in still:
                decision.motions[motion] = float(min(speed, 1.0)) * most
        shown = decision.motions or {motion: 0.0 for motion in speeds if motion not in still}
        decision.state, decision.speed = "ok", min(shown.values())
        decision.label = label if len(shown) == parts else "+".join(shown)


def locking_with(model: FrozenModel, gesture: str | None, hold_s: float | None) -> Tuning:
    """The tuning in which holding this gesture for so long locks the limb, and unlocks it."""
    if gesture:
        check_gesture(model, gesture, "lock with")
    if hold_s is not None and not SHORTEST_LOCK_S <= hold_s <= LONGEST_LOCK_S:
        raise InputError(
            f"lock_s cannot be {hold_s}. Give {SHORTEST_LOCK_S} to {LONGEST_LOCK_S} seconds."
        )
    return Tuning(lock=gesture or "", lock_s=hold_s or HOLD_S)
