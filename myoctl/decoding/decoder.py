"""The one signal path: samples in, decisions out. It does no I/O and reads no clock."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from myoctl.base.arrays import Bools, Floats
from myoctl.base.errors import InputError
from myoctl.base.wording import Option
from myoctl.decoding.general_view import GeneralViewer
from myoctl.decoding.lock import HOLD_S, LONGEST_HOLD_S, SHORTEST_HOLD_S, Lock
from myoctl.decoding.policy import Order, Policy
from myoctl.decoding.recognition import Recognition
from myoctl.decoding.skin import Skin
from myoctl.decoding.starting import DISPLACED
from myoctl.decoding.tuning import Tuning, check_gesture, gestures
from myoctl.decoding.views import Viewer
from myoctl.decoding.witness import Witness
from myoctl.dsp.windows import Windower
from myoctl.messages.decision import Decision
from myoctl.model.compatibility import check_linear
from myoctl.model.file import FrozenModel
from myoctl.model.placements import Placement
from myoctl.model.recipe import amend
from myoctl.model.space import Space


class StreamDecoder:
    """Decodes one stream. The decisions do not depend on how it is cut into chunks."""

    def __init__(
        self,
        model: FrozenModel,
        *,
        adapt: bool = False,
        align: bool = True,
        confidence: float | None = None,
        votes: int | None = None,
        ramp_ms: float | None = None,
        lock: str | None = None,
        lock_s: float | None = None,
    ) -> None:
        """`confidence`, `votes` and `ramp_ms`, where given, replace those of the model's recipe.

        Holding the class named by `lock` for `lock_s` seconds locks the limb, and unlocks it.
        """
        if lock:
            check_gesture(model, lock, "lock with")
        if lock_s is not None and not SHORTEST_HOLD_S <= lock_s <= LONGEST_HOLD_S:
            raise InputError(
                f"lock_s cannot be {lock_s}. Give {SHORTEST_HOLD_S} to {LONGEST_HOLD_S} seconds."
            )
        given = {"confidence": confidence, "votes": votes, "ramp_ms": ramp_ms}
        changes = {key: value for key, value in given.items() if value is not None}
        policy = amend(model.metadata.recipe, {"policy": changes}, "Decoder").policy
        self.model = model
        self._classes, self._rate = model.classes, model.rate
        self._channels, self._motions = len(model.channels), model.metadata.motions
        self._fewest_channels = max(policy.good_channels * self._channels, min(self._channels, 2))
        self.extract = model.extractor()
        if adapt:
            check_linear(model, Option("adapt"))
        linear = model.metadata.linear
        space = Space(model, self.extract, align and linear and model.metadata.home is not None)
        self.viewer = (
            Viewer(model, self.extract, align=align, adapt=adapt, ring=space.ring)
            if linear
            else GeneralViewer(model)
        )
        self._witness = Witness(model, space) if policy.start == "evidence" else None
        raw_emg = model.metadata.framing.is_for_raw_emg and not model.metadata.rectified
        self._skin = Skin(space, model.metadata) if raw_emg else None
        self._home = model.metadata.home or Placement()
        self.policy = Policy(model.metadata, policy)
        self.confidence = policy.confidence
        self.recognition = Recognition(model.metadata)
        self._rest = model.metadata.rest_index
        # With no rest class the floor is so high that a tiring hold dips below it.
        self._relaxed_effort = model.metadata.effort.floor / (2 if self._rest is None else 1)
        self.lock = Lock(model.metadata.framing.step_s)
        self.tune(Tuning(lock=lock or "", lock_s=lock_s or HOLD_S))
        self.reset()

    def tune(self, tuning: Tuning) -> None:
        """From the next window on. Names that this model lacks are passed over."""
        moving, motions = gestures(self.model), self._motions
        each = [(tuning if name in moving else Tuning()).of(name) for name in motions.names]
        # A motion answers to its own tuning, and to that of the pair in which it is made.
        self._top_speeds = [own.top_speed for own in each]
        needed = [own.confidence for own in each]
        bars = [
            [_strictest(needed[label], needed[motion], self.confidence) for motion in parts]
            for label, parts in enumerate(motions.parts)
        ]
        gesture = self._classes.index(tuning.lock) if tuning.lock in moving else None
        if gesture is not None:  # no tuning of its parts may shut the wearer in
            bars[gesture] = [self.confidence] * len(bars[gesture])
        self.policy.require(bars)
        self.recognition.made_strict = {
            label for label, own in enumerate(bars) if max(own, default=0) > self.confidence
        }
        self.lock.use(gesture, tuning.lock_s)
        self._still = {index for index, own in enumerate(each) if own.off or index == gesture}

    @property
    def placement(self) -> Placement | None:
        """How the band most likely sits, where the model follows that."""
        return self.viewer.placement

    @property
    def misfits(self) -> bool:
        """Has so much changed since calibration that motion is being held back?"""
        return self._witness is not None and self._witness.displacement.value > DISPLACED + 0.05

    def reset(self) -> None:
        """Start again as if new, from `seq` 0 and sample 0."""
        metadata = self.model.metadata
        self._windower = Windower(metadata.framing, metadata.health, metadata.levels.noise)
        self.viewer.reset()
        if self._witness:
            self._witness.reset()
        if self._skin:
            self._skin.reset()
        self.policy.reset()
        self.lock.reset()
        self.recognition.reset()
        self._seq = 0
        self._bad_channels: list[int] = []
        self.levels = [0.0] * self._channels  # the last window's MAV, for the monitor

    def mark_gap(self) -> None:
        """Say that samples are missing here, so that no window, filter or vote spans the gap."""
        self._windower.restart()
        if self._skin:
            self._skin.restart()
        self._interrupt()

    def _interrupt(self) -> None:
        """Whatever comes next must start afresh."""
        self.policy.reset()
        self.lock.interrupt()
        if self._witness:
            self._witness.interrupt()

    def push(self, samples: ArrayLike) -> list[Decision]:
        """Take any number of rows of (n, channels) samples; give a decision for each window."""
        rows = np.asarray(samples, dtype=np.float64)
        if rows.shape[1:] != (self._channels,) and rows.shape != (0,):
            raise InputError(
                f"The samples have shape {rows.shape}, but {self.model.name} needs "
                f"(n, {self._channels}): one row a sample, one column a channel."
            )
        return [self._decide(window, bad) for window, bad in self._windower.push(rows)]

    def decisions(self, rows: Floats) -> Iterator[Decision]:
        """One at a time, so that the daemon can tell the lock to disregard one before the next."""
        return (self._decide(window, bad) for window, bad in self._windower.push(rows))

    def _enough_beside(self, bad: Bools | None) -> bool:
        return bad is None or self._channels - int(bad.sum()) >= self._fewest_channels

    def _decide(self, window: Floats, bad: Bools | None) -> Decision:
        sample = self._windower.samples
        decision = Decision(
            seq=self._seq,
            time=sample / self._rate,
            sample=sample,
            state="bad_signal",
            model=self.model.id,
        )
        self._seq += 1
        decision.faults, view, skin = self._windower.faults, None, self._skin
        if self._enough_beside(bad):
            features, amplitudes = self.extract(window)
            if skin:
                placement = self.placement or self._home
                skin.examine(self._windower.raw, window, features, amplitudes, placement, bad)
            if skin and skin.faults:
                decision.faults |= skin.faults
                bad, amplitudes = _either(bad, skin.left_out), amplitudes * ~skin.left_out
            if self._enough_beside(bad):
                trusted = not (skin and skin.in_doubt)
                view = self.viewer.classify(features, amplitudes, bad, trusted)
        if bad is not None:
            decision.bad_channels = (np.flatnonzero(bad) + 1).tolist()
        if decision.bad_channels != self._bad_channels:
            self.lock.interrupt()  # a channel that stays dead must not shut the wearer in
        self._bad_channels = decision.bad_channels.copy()
        if view is None:
            self._interrupt()
            return decision
        decision.raw_label = self._classes[view.best]
        decision.confidence = view.probabilities[view.best]
        decision.probabilities = dict(zip(self._classes, view.probabilities))  # noqa: B905
        # A lost channel counts as silent, so losing one never speeds the limb up.
        self.levels = amplitudes.tolist()
        effort = sum(self.levels) / self._channels
        signs = self._witness.read(view, features, effort, bad, trusted) if self._witness else ()
        order = self.policy.decide(view, effort, signs)
        if skin and not skin.usable:
            self._interrupt()
            return decision
        if trusted and bad is None:
            self.recognition.observe(view, effort, bool(order.speeds))
        relaxed = view.best == self._rest or effort <= self._relaxed_effort
        self._command(decision, order, view.best, relaxed)
        return decision

    def _command(self, decision: Decision, order: Order, best: int, relaxed: bool) -> None:
        """Fill in what the lock and the tuning let through of an order."""
        label, speeds = order.label, order.speeds
        parts = self._motions.parts[label]
        made = label if speeds and len(speeds) == len(parts) else next(iter(speeds), None)
        admitted = self.lock.admits(made, max(speeds.values(), default=0.0), relaxed)
        top_speeds, names = self._top_speeds, self._motions.names
        allowed = {
            names[motion]: speed * min(top_speeds[motion], top_speeds[label])
            for motion, speed in speeds.items()
            if motion not in self._still
        }
        # A class that is off is still recognised, or its neighbours would take its windows. And
        # the window's own class counts too, since fusion can carry another motion over it.
        if not (allowed and admitted) or label in self._still or best in self._still:
            decision.state = "locked" if self.lock.locked else "uncertain"
            return
        decision.motions = {name: speed for name, speed in allowed.items() if speed > 0}
        shown = decision.motions or allowed
        decision.state, decision.speed = "ok", min(shown.values())
        decision.label = names[label] if len(shown) == len(parts) else "+".join(shown)


def _strictest(of_class: float | None, of_motion: float | None, usual: float) -> float:
    return max((each for each in (of_class, of_motion) if each is not None), default=usual)


def _either(bad: Bools | None, more: Bools) -> Bools | None:
    marked = more if bad is None else bad | more
    return marked if marked.any() else None
