"""The start rule's inputs: one window's signs, and what the arm did in the seconds before it."""

import math
from collections.abc import Sequence

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.control.classes.signs import Reading, Signs
from myoctl.dsp.compiled import bind, kernels
from myoctl.model.start_rule import OF_ARM, OF_MOTION, StartRule

LONGEST_RUN_S = 3.0  # a longer hold looks no different, so it may last for ever


class History:
    """Exponential averages over each of the rule's spans, in the order of `input_names`."""

    def __init__(self, motions: int, step_s: float, paired: bool, rule: StartRule) -> None:
        self._step_s, self._paired, self._rule = step_s, float(paired), rule
        spans, width = len(rule.spans_s), len(OF_ARM) + motions * len(OF_MOTION)
        self._now, self._means = np.zeros(width), np.zeros((spans, width))
        rates = np.minimum(step_s / np.array(rule.spans_s, dtype=np.float64), 1)
        self._remember = bind(kernels.average, x=self._now, rates=rates, means=self._means)
        self._columns = [
            range(first, first + len(OF_MOTION))
            for first in range(len(OF_ARM), width, len(OF_MOTION))
        ]
        self._wanted = [
            np.add.outer([*range(len(OF_ARM)), *own], width * np.arange(spans)).ravel()
            for own in self._columns
        ]
        signs = len(Signs._fields)
        self._inputs = np.zeros(3 * signs + 5 + len(self._wanted[0]))
        parts = np.split(self._inputs, [signs + 5, 2 * signs + 5, 3 * signs + 5])
        self._plain, self._soft, self._of_run, self._past = parts
        self._signs, self._past_efforts = self._plain[:signs], self._past[:spans]
        self._runs, self._run_rate = np.zeros((motions, 1, signs)), np.ones(1)
        self._extend = bind(kernels.average, x=self._soft, rates=self._run_rate)
        self.reset()

    def reset(self) -> None:
        self._means.fill(0)
        self._best: int | None = None
        self.interrupt()

    def interrupt(self) -> None:
        """No motion's record spans a gap. An arm that was busy is taken to be busy still."""
        self._means[:, len(OF_ARM) :] = 0
        self._lengths: dict[int, int] = {}  # of each motion's run, up to the last window
        self._asked: dict[int, int] = {}  # the same, up to the newest

    def inputs(self, motion: int, signs: Signs, recent_odds: float) -> Floats:
        """For one motion of the newest window, valid until the next call. Ask once for each."""
        self._asked[motion] = length = self._lengths.get(motion, 0) + 1
        run = math.log(min(length * self._step_s, LONGEST_RUN_S))
        self._plain[:] = (*signs, recent_odds, self._paired, self._step_s, run, length == 1)
        np.arcsinh(self._signs, out=self._soft)
        self._run_rate[0] = min(max(1 / length, self._step_s / self._rule.run_s), 1)
        self._extend(self._runs[motion])
        self._of_run[:] = self._runs[motion, 0]
        self._means.take(self._wanted[motion], out=self._past, mode="clip")
        self._past_efforts -= signs.effort if self._best is not None else self._past_efforts
        return self._inputs

    def advance(
        self, best: int, effort: float, motions: Sequence[int], reading: Reading | None
    ) -> None:
        """Take each window in turn, after its `inputs`. `effort` is as among the signs."""
        now, clear = self._now, bool(reading and reading.clear)
        if self._best is None:
            self._means[:, 0], self._best = effort, best
        self._lengths, self._asked = self._asked, {}  # a window too strange to ask about ends a run
        now.fill(0)
        now[0], now[1] = effort, (best != self._best) / self._step_s
        for motion in motions if reading else ():
            named, was_clear, held = self._columns[motion]
            is_held = clear and self._lengths.get(motion, 0) * self._step_s > self._rule.held_s
            now[named], now[was_clear], now[held] = 1, clear, is_held
            now[2], now[3] = not clear, is_held
        self._best = best
        self._remember()
