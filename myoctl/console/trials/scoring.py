"""One trial, decision by decision. The same code runs a live trial and scores a stored one.

Time is the count of decisions times their period, so no window's length or delay is in it.
"""

import math
from collections.abc import Iterable
from typing import Literal

from msgspec import Struct

from myoctl.console.trials.design import Rules, Task
from myoctl.model.motions import parts_of

Outcome = Literal["completed", "failed", "void"]
Figures = dict[str, float | None]
USABLE = ("ok", "uncertain")  # any other state voids a trial, as it is no doing of the wearer's


class Step(Struct, frozen=True, array_like=True):
    """What a limb would get from one decision."""

    state: str
    motions: dict[str, float] = {}


class ScoredTrial:
    def __init__(self, rules: Rules, task: Task) -> None:
        self.rules, self.task = rules, task
        self.steps: list[Step] = []
        self.outcome: Outcome | None = None
        self._needed, self._allowed = rules.decisions(rules.hold_s), rules.decisions(rules.limit_s)
        self._held = 0
        self._clock_starts = 0  # after this many steps

    def add(self, step: Step) -> None:
        self.steps.append(step)
        if step.state not in USABLE:
            self.outcome = "void"
            return
        self._follow(step)
        if self._held >= self._needed:
            self.outcome = "completed"
        elif self.seconds_left <= 0:
            self.outcome = "failed"

    @property
    def progress(self) -> float:
        """Of the hold, from 0 to 1."""
        return self._held / self._needed

    @property
    def seconds_left(self) -> float:
        return (self._clock_starts + self._allowed - len(self.steps)) * self.rules.period_s

    def _follow(self, step: Step) -> None:
        raise NotImplementedError

    def figures(self) -> Figures:
        raise NotImplementedError


class Selecting(ScoredTrial):
    """The Motion Test (Kuiken et al. 2009): right decisions add up, wrong ones cost only time."""

    onset: int | None = None  # the count of steps up to and including the first motion
    _selected: int | None = None

    def _follow(self, step: Step) -> None:
        if step.motions and self.onset is None:
            self.onset = self._clock_starts = len(self.steps)
        if set(step.motions) in ({self.task.cue}, set(parts_of(self.task.cue))):
            self._held += 1
            self._selected = self._selected or len(self.steps)

    def figures(self) -> Figures:
        onset, period_s = self.onset or 0, self.rules.period_s
        since_onset = len(self.steps) - onset
        return {
            "selection_s": (self._selected - onset) * period_s if self._selected else None,
            "completion_s": since_onset * period_s if self.outcome == "completed" else None,
            "accuracy": self._held / (since_onset + 1) if onset else None,
        }


class Reaching(ScoredTrial):
    """The TAC and Fitts-style tests: every motion moves a joint, and the target must be kept."""

    def __init__(self, rules: Rules, task: Task) -> None:
        super().__init__(rules, task)
        self.position = list(task.start)
        self._travelled = self._travelled_at_entry = 0.0
        self._entered: int | None = None  # the count of steps up to and including the entry
        self._overshoots = 0

    @property
    def inside(self) -> bool:
        """Each joint has its own tolerance in the TAC test. A Fitts target is round."""
        misses = [abs(a - b) for a, b in zip(self.position, self.task.target, strict=True)]
        miss = max(misses) if self.rules.kind == "tac" else math.hypot(*misses)
        return miss <= self.task.width / 2 + 1e-9

    def _follow(self, step: Step) -> None:
        rules, before = self.rules, list(self.position)
        for index, (joint, reach) in enumerate(zip(rules.joints, rules.reach, strict=True)):
            speed = step.motions.get(joint.positive, 0) - step.motions.get(joint.negative, 0)
            moved = speed * rules.top_speed * rules.period_s * self.task.movable[index]
            self.position[index] = min(max(before[index] + moved, -reach), reach)
        self._travelled += math.dist(before, self.position)
        if not self.inside:
            self._overshoots += self._entered is not None
            self._entered, self._held = None, 0
        elif self._entered is None:
            self._entered, self._travelled_at_entry = len(self.steps), self._travelled
        else:
            self._held += 1

    def figures(self) -> Figures:
        distance = math.dist(self.task.start, self.task.target)
        bits = math.log2(distance / self.task.width + 1)
        figures: Figures = {"completion_s": None, "path_efficiency": None}
        if self.rules.kind == "fitts":
            figures |= {"difficulty_bits": bits, "throughput": None, "stopping_distance": None}
        if self.outcome == "completed" and self._entered:
            seconds = self._entered * self.rules.period_s
            found = {
                "completion_s": seconds,
                # A path that ends at the target's near edge is shorter than the one to its centre.
                "path_efficiency": min(distance / self._travelled, 1.0),
                "throughput": bits / seconds,
                "stopping_distance": self._travelled - self._travelled_at_entry,
            }
            figures |= {name: value for name, value in found.items() if name in figures}
        return figures | {"overshoots": self._overshoots}


def begin(rules: Rules, task: Task) -> ScoredTrial:
    return Selecting(rules, task) if rules.kind == "motion" else Reaching(rules, task)


def replay(rules: Rules, task: Task, steps: Iterable[Step]) -> ScoredTrial:
    """A trial whose decisions end before it does is void."""
    trial = begin(rules, task)
    for step in steps:
        trial.add(step)
        if trial.outcome:
            return trial
    trial.outcome = "void"
    return trial
