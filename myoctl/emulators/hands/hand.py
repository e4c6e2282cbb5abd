"""What the emulated hands have in common. Time is given to them, so any clock will do."""

import math
from dataclasses import dataclass


@dataclass
class Motor:
    """In degrees. It goes straight to its goal at one speed, unless something is in the way."""

    position: float
    goal: float
    speed: float = 300.0
    obstacle: float = math.inf  # met on the way up

    def turn(self, seconds: float) -> None:
        reach = self.speed * seconds
        wanted = min(max(self.goal, self.position - reach), self.position + reach)
        self.position = min(wanted, max(self.obstacle, self.position))

    @property
    def blocked(self) -> bool:
        return self.goal > self.position >= self.obstacle


class Hand:
    timeout_s: float | None = None  # None while its time-out is not running

    def __init__(self, positions: dict[int, float]) -> None:
        self.motors = {number: Motor(at, at) for number, at in positions.items()}
        self.orders: list[tuple[float, dict[int, float]]] = []  # when, and the goals that changed
        self.keep_orders = False
        self.inbox = b""
        self.now = self.fed_at = -math.inf

    def step(self, data: bytes, now: float) -> bytes:
        """Let time pass, then take these bytes, and give the answer."""
        if self.timeout_s is not None and now > self.fed_at + self.timeout_s:
            self._turn_until(self.fed_at + self.timeout_s)
            self.timeout_s = None
            self.time_out()
        self._turn_until(now)
        self.inbox = (self.inbox + data)[-4096:]
        return self.obey() if data else b""

    def order(self, goals: dict[int, float]) -> None:
        changed = {n: goal for n, goal in goals.items() if goal != self.motors[n].goal}
        for number, goal in changed.items():
            self.motors[number].goal = goal
        if changed and self.keep_orders:
            self.orders.append((self.now, changed))

    def halt(self) -> None:
        for motor in self.motors.values():
            motor.goal = motor.position

    def obey(self) -> bytes:
        raise NotImplementedError

    def time_out(self) -> None:
        self.halt()

    def _turn_until(self, now: float) -> None:
        for motor in self.motors.values():
            motor.turn(min(max(now - self.now, 0), 60))
        self.now = now
