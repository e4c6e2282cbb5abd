"""Finding how a band is turned, from unlabelled use.

One gesture cannot settle it: flexion on a band turned half way round looks like extension. So
evidence is kept by gesture, not by window. Windows with a similar pattern of amplitudes share a
slot, whose weight saturates in a few seconds, and old slots fade only as other slots gain weight.
Hours of rest or of one grip then change nothing. The band may also have moved between any two
slots: that costs more than one gesture can argue, but a few that agree outvote all before them.
"""

from collections.abc import Sequence

import numpy as np

from myoctl.base.arrays import Bools, Floats
from myoctl.dsp.compiled import bind, kernels
from myoctl.model.placements import Placement, distance

SLOTS = 16
SAME_PATTERN = 0.25  # RMS difference of the channels' log amplitudes
FILL_S = 1.0  # time constant of a slot's weight
FOLLOW_S = 2.0  # and of its pattern and evidence
MEMORY = 5.0  # gestures
GESTURE_NATS = 6.0  # scale of the evidence that one gesture gives against a placement
# The prior, in nats.
COST_PER_ELECTRODE, COSTLIEST_TURN, COST_OF_MIRROR = 2.5, 7.5, 7.0
COST_OF_MOVING = 11.0


def log_prior(placements: Sequence[Placement], home: Placement, channels: int) -> Floats:
    """A band is most often put back near where it was at the last calibration."""
    apart = np.array([distance(placement, home, channels) for placement in placements])
    turning = np.minimum(COST_PER_ELECTRODE * apart, COSTLIEST_TURN)
    return -np.where(np.isinf(apart), COST_OF_MIRROR, turning)


def evidence(distances: Floats) -> Floats:
    """A log likelihood for each placement, from a gesture's distance under each.

    It grows only slowly with misfit, so that one odd gesture cannot outvote the others.
    """
    misfit: Floats = np.log(distances / distances.min())
    return -GESTURE_NATS * np.log1p(2.5 * misfit)


class Alignment:
    """A running belief over the placements."""

    def __init__(self, prior: Floats, channels: int, step_s: float) -> None:
        patterns, evidence = np.full((SLOTS, channels), 1e3), np.zeros((SLOTS, len(prior)))
        tallies = np.zeros((SLOTS, 3))  # its weight, its windows, and when it was last used
        self._all_good, self.belief = np.ones(channels), np.empty(len(prior))
        self._fill_slot = bind(
            kernels.fill_slot,
            patterns=patterns,
            evidence=evidence,
            tallies=tallies,
            work=np.empty(channels),
            same=SAME_PATTERN,
            follow=min(step_s / FOLLOW_S, 1),
            fill=min(step_s / FILL_S, 1),
            memory=MEMORY,
            nats=GESTURE_NATS,
            growth=2.5,
        )
        work = np.empty((2, len(prior)))
        self._believe = bind(
            kernels.believe,
            prior=prior,
            evidence=evidence,
            tallies=tallies,
            work=work,
            belief=self.belief,
            cost_of_moving=COST_OF_MOVING,
        )
        self.likeliest = int(self._believe()[0])

    def observe(self, amplitudes: Floats, bad: Bools | None, distances: Floats) -> None:
        """Take one window of a gesture, and its distances: a row for each placement."""
        good = self._all_good if bad is None else np.where(bad, 0.0, 1.0)
        self._fill_slot(amplitudes, good, distances)
        self.likeliest = int(self._believe()[0])
