"""Finding how a band is turned, from unlabelled use.

One gesture cannot settle it: flexion on a band turned half way round looks like extension. So
evidence is kept by gesture, not by window. Windows with a similar pattern of amplitudes share a
slot, whose weight saturates in a few seconds, and old slots fade only as other slots gain weight.
Hours of rest or of one grip then change nothing. The band may also have moved between any two
slots: that costs more than one gesture can argue, but a few that agree outvote all before them.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np

from myoctl.base.arrays import Bools, Floats
from myoctl.dsp.compiled import bind, kernels
from myoctl.model.placements import Placement, distance
from myoctl.model.rules import AlignmentRule


def log_prior(
    placements: Sequence[Placement], home: Placement, channels: int, rule: AlignmentRule
) -> Floats:
    """A band is most often put back near where it was at the last calibration."""
    apart = np.array([distance(placement, home, channels) for placement in placements])
    turning = np.minimum(rule.cost_per_electrode * apart, rule.costliest_turn)
    return -np.where(np.isinf(apart), rule.cost_of_mirror, turning)


class Alignment:
    """A running (placements,) `belief`: the prior, plus each slot's evidence times its weight.

    With d a gesture's distance from the nearest class under each placement, its evidence is

        -gesture_nats log(1 + growth log(d / min d)).

    That grows only slowly with misfit, so that one odd gesture cannot outvote the others.
    """

    def __init__(self, prior: Floats, channels: int, step_s: float, rule: AlignmentRule) -> None:
        patterns, evidence = (
            np.full((rule.slots, channels), 1e3),
            np.zeros((rule.slots, len(prior))),
        )
        tallies = np.zeros((rule.slots, 3))  # its weight, its windows, and when it was last used
        self._all_good, self.belief = np.ones(channels), np.empty(len(prior))
        self._fill_slot = bind(
            kernels.fill_slot,
            patterns=patterns,
            evidence=evidence,
            tallies=tallies,
            work=np.empty(channels),
            same=rule.same_pattern,
            follow=min(step_s / rule.follow_s, 1),
            fill=min(step_s / rule.fill_s, 1),
            memory=rule.memory,
            nats=rule.gesture_nats,
            growth=rule.growth,
        )
        self._state = prior, patterns, evidence, tallies
        work = np.empty((2, len(prior)))
        self._believe = bind(
            kernels.believe,
            prior=prior,
            evidence=evidence,
            tallies=tallies,
            work=work,
            belief=self.belief,
            cost_of_moving=rule.cost_of_moving,
        )
        self.likeliest = int(self._believe()[0])

    def take_over(self, other: Self) -> None:
        """Go on from another's prior and evidence, which must be of the same placements."""
        for own, theirs in zip(self._state, other._state, strict=True):
            own.fill(0)
            own[: len(theirs)] = theirs[: len(own)]
        self.likeliest = int(self._believe()[0])

    def observe(self, amplitudes: Floats, bad: Bools | None, distances: Floats) -> None:
        """Take one window of a gesture, and its distances: a row for each placement."""
        good = self._all_good if bad is None else np.where(bad, 0.0, 1.0)
        self._fill_slot(amplitudes, good, distances)
        self.likeliest = int(self._believe()[0])
