"""`myoctl drive` and an emulated hand on an injected clock. Only the port is stood in for."""

import math
from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from random import Random
from unittest.mock import patch

from benchmarks.service.mishaps.contract import LEAD, LIMITS, Goal
from benchmarks.service.mishaps.plans import HAND, Episode
from myoctl import Decision
from myoctl.actuators.drive import Drive
from myoctl.actuators.joint_map import JointMap, JointSettings, on_grid
from myoctl.actuators.orders import ordered_motions
from myoctl.actuators.registry import find_target
from myoctl.base import clock
from myoctl.drivers.base import LinkError
from myoctl.emulators.hands.hand import Hand
from myoctl.emulators.hands.robotis import ServoBus
from myoctl.emulators.hands.terminal import HANDS


class Wire:
    """What a target takes for its serial link."""

    def __init__(self, hand: Hand, seed: int = 0) -> None:
        self.hand, self._random = hand, Random(seed)
        self.faults: Collection[str] = ()
        self.sent: list[bytes] = []
        self._replies = b""

    @contextmanager
    def laid(self) -> Iterator[None]:
        with (
            patch("myoctl.actuators.port.open_serial", lambda *_: self),
            patch("myoctl.actuators.port._never_hang_up", lambda _: None),
        ):
            yield

    def send(self, data: bytes) -> None:
        if "hand unplugged" in self.faults:
            raise LinkError("The link broke.")
        self.sent.append(data)
        if "orders lost" not in self.faults:
            self._replies += self._spoil(self.hand.step(self._spoil(data), clock.now()))

    def receive(self, timeout: float) -> bytes:
        replies, self._replies = self._replies, b""
        return b"" if "replies lost" in self.faults else replies

    def receive_until(self, done: Callable[[bytes], object], timeout: float) -> bytes:
        return self.receive(timeout)

    def close(self) -> None:
        self._replies = b""

    def _spoil(self, data: bytes) -> bytes:
        if "wire noise" not in self.faults or not data or self._random.random() > 0.2:
            return data
        at = self._random.randrange(len(data))
        return data[:at] + bytes([data[at] ^ 1 << self._random.randrange(8)]) + data[at + 1 :]


class Prosthesis:
    """One joint, which the wearer's gesture closes slowly enough to be seen all the way."""

    def __init__(self, episode: Episode, gesture: str) -> None:
        seed = episode.mishaps[0].seed
        name = list(HANDS)[seed % len(HANDS)]
        self._kind, self._hand = find_target(name), HANDS[name]()
        self._hand.keep_orders, self._motor = True, self._hand.motors[1]
        self._motor.position = self._motor.goal = 20.0
        self._motor.speed = 60.0
        joint = JointSettings(id=1, min=LIMITS[0], max=LIMITS[1], speed=20, lead=LEAD)
        joints = {"joint": on_grid(joint, self._kind.resolution)}
        self._map = JointMap(joints, {gesture: {"joint": math.inf}}, {})
        self.wire = Wire(self._hand, seed)
        self._drive: Drive | None = None
        self._lossy = any(mishap.kind in HAND for mishap in episode.mishaps)
        self._positions = deque([20.0], maxlen=3)
        self._ordered_at = self._closed_at = -math.inf
        self._goal = 20.0
        self.goals: list[Goal] = []

    def step(self, now: float, order: Decision | None, active: Mapping[str, object]) -> None:
        """With no `order`, `drive` is not running."""
        motor, self.wire.faults = self._motor, active
        motor.obstacle = motor.position if "finger blocked" in active else math.inf
        self._hand.step(b"", now)
        if "hand unplugged" in active:  # it goes limp, and is pushed open
            for servo in self._hand.servos.values() if isinstance(self._hand, ServoBus) else ():
                servo.restart()
            motor.position = motor.goal = max(motor.position - 0.5, 0)
        self._positions.append(motor.position)
        if "drive killed" in active:
            self._drive = None
        elif order:
            self._drive = self._drive or Drive(self._kind("wire", (1,), {}), self._map)
            self._drive.step(ordered_motions(order))
            self._ordered_at = now if order.speed else self._ordered_at
        for goal in [goals[1] for _, goals in self._hand.orders if 1 in goals]:
            since = now - self._ordered_at
            self.goals.append(Goal(goal, self._goal, tuple(self._positions), since, self._lossy))
            self._closed_at = now if goal > self._goal else self._closed_at
            self._goal = goal
        self._hand.orders.clear()

    def closing_since(self, when: float) -> bool:
        return self._closed_at > when or self._motor.position > LIMITS[1] - 1
