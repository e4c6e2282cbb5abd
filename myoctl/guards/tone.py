"""A resting tone under a turned band, told with no baseline.

A band may be put on with no break in the signal, and its tone then passes for an onset.
"""

import math
from typing import Self

from myoctl.dsp.frame import Frame
from myoctl.model.placements import Placement
from myoctl.model.rules import OnsetRule
from myoctl.model.space import Space


class ToneGuard:
    """Holds back what has mostly lain about as near to rest, under some turn, as to a class.

    A weak gesture lies near to rest too, so this is not asked while the limb is in use.
    """

    def __init__(self, space: Space, rest: int, step_s: float, rule: OnsetRule) -> None:
        self._space, self._step_s, self._rule = space, step_s, rule
        self._ratio = space.beside_turned_copies(rest)
        self.reset()

    def reset(self) -> None:
        self._like_rest = self._away_s = self._in_use_s = 0.0

    def take_over(self, other: Self) -> None:
        self._like_rest, self._in_use_s = other._like_rest, other._in_use_s

    def note_use(self, gesturing: bool, at_baseline: bool) -> None:
        """A gesture is let go again, and a tone is not."""
        if gesturing:
            self._away_s += self._step_s
        elif at_baseline:
            let_go, self._away_s = self._away_s > self._rule.gesture_s, 0.0
            self._in_use_s = self._rule.in_use_s if let_go else self._in_use_s - self._step_s

    def holds(self, frame: Frame, placement: Placement, moving: bool) -> bool:
        rule, ratio = self._rule, math.inf
        if self._in_use_s > 0:
            self._like_rest = 0.0
            return False
        if moving and frame.bad is None:
            ratio = self._ratio(self._space.place(frame.features, placement, None)[0])
        near = ratio < rule.near_rest
        self._like_rest += min(self._step_s / rule.falls_s, 1) * (near - self._like_rest)
        return self._like_rest > rule.like_rest and ratio < rule.lead
