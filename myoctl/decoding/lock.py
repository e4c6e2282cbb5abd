"""The lock: a held gesture stops all motion, and holding it again lets motion go on.

The gesture does nothing else. Were it also a motion, the hold would open or close the hand on the
very cup that is to be carried. `tools/bench lock` measures the constants.
"""

HOLD_S = 2.5
SHORTEST_LOCK_S, LONGEST_LOCK_S = 0.5, 10.0
SETBACK = 2.0  # a window without the gesture takes back this many with it
LET_GO_S = 0.5  # of unbroken rest


class Lock:
    """Counts windows of the gesture up, and others down by the setback; a full count toggles it."""

    def __init__(self, step_s: float, setback: float = SETBACK) -> None:
        self._step_s, self._setback = step_s, setback
        self._let_go = self._windows(LET_GO_S)
        self._gesture: str | None = None
        self._hold = self._windows(HOLD_S)
        self.reset()

    def reset(self) -> None:
        self.locked = False
        self.waiting = False  # for the arm to relax; until then nothing moves, and no hold counts
        self.held = 0.0
        self._rested = 0
        self._toggled = False

    @property
    def progress(self) -> float:
        """The share of a hold that is done."""
        return self.held / self._hold

    def use(self, gesture: str | None, hold_s: float) -> None:
        """With no gesture, a lock that is on stays on."""
        wanted = gesture, self._windows(hold_s)
        if wanted != (self._gesture, self._hold):
            self._gesture, self._hold = wanted
            self.interrupt()

    def set(self, locked: bool) -> None:
        self.locked, self.waiting = locked, True
        self.held, self._rested = 0.0, 0

    def take_over(self, other: "Lock") -> None:
        """Go on from the lock of another model."""
        if other.locked or other.waiting or other.held:
            self.set(other.locked)

    def interrupt(self) -> None:
        """The signal is in doubt. A hold that was under way must be let go, and made again."""
        self._rested, self._toggled = 0, False
        if self.held:
            self.set(self.locked)

    def disregard(self) -> None:
        """The last window turned out not to count, so it toggles nothing."""
        if self._toggled:
            self.locked = not self.locked
        self.interrupt()

    def admits(self, chosen: str | None, speed: float, relaxed: bool) -> bool:
        """Take what the controller made of a window, and say whether that may reach the limb."""
        self._toggled = False
        if self.waiting:
            self._rested = self._rested + 1 if relaxed else 0
            self.waiting = self._rested < self._let_go
            return False
        shown = chosen is not None and chosen == self._gesture
        under_way = self.held > 0  # a hold that flickers to another class must not move the limb
        self.held = self.held + 1 if shown and speed > 0 else max(self.held - self._setback, 0)
        if self.held >= self._hold:
            self.set(not self.locked)
            self._toggled = True
        return not (self.locked or shown or under_way)

    def _windows(self, seconds: float) -> int:
        return max(round(seconds / self._step_s), 1)
