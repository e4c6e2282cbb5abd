"""A whole test, decision by decision: a rest, a trial, and so on."""

from collections import deque

from myoctl.console.trials.design import Rules, Task
from myoctl.console.trials.scoring import USABLE, ScoredTrial, Step, begin

REST_S = 2.0  # at least, to take in the next task
STILL_S = 0.5  # with no motion, so that no trial starts with the end of the last


class Course:
    """A void trial is asked once more, at the end."""

    def __init__(self, rules: Rules, tasks: list[Task]) -> None:
        self.rules = rules
        self.done: list[ScoredTrial] = []
        self._waiting = deque((task, True) for task in tasks)
        self.trial = begin(rules, tasks[0])
        self.resting, self._rested, self._still = True, 0, 0

    @property
    def total(self) -> int:
        return len(self.done) + len(self._waiting)

    @property
    def finished(self) -> bool:
        return not self._waiting

    def add(self, step: Step) -> None:
        if self.resting:
            self._rested += 1
            self._still = self._still + 1 if step.state in USABLE and not step.motions else 0
            decisions = self.rules.decisions
            self.resting = self._rested < decisions(REST_S) or self._still < decisions(STILL_S)
            return
        self.trial.add(step)
        if self.trial.outcome:
            self.done.append(self.trial)
            task, first_try = self._waiting.popleft()
            if self.trial.outcome == "void" and first_try:
                self._waiting.append((task, False))
            self._next()

    def _next(self) -> None:
        self.resting, self._rested, self._still = True, 0, 0
        if self._waiting:
            self.trial = begin(self.rules, self._waiting[0][0])
