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
        self._prior = prior
        self._fill, self._follow = min(step_s / FILL_S, 1), min(step_s / FOLLOW_S, 1)
        self._patterns = np.full((SLOTS, channels), 1e3)
        self._evidence = np.zeros((SLOTS, len(prior)))
        self._weights = np.zeros(SLOTS)
        self._counts = np.zeros(SLOTS)
        self._last_used = np.zeros(SLOTS)
        self._believe()

    def observe(self, amplitudes: Floats, bad: Bools | None, distances: Floats) -> None:
        """Take one window of a gesture, and its distance to the nearest class by placement."""
        good = slice(None) if bad is None else ~bad
        pattern = np.zeros(len(amplitudes))
        pattern[good] = np.log(amplitudes[good] + 0.01 * amplitudes.mean())
        pattern[good] -= pattern[good].mean()  # effort does not make it another gesture

        differences = ((self._patterns - pattern) ** 2).mean(axis=1)
        slot = differences.argmin()
        if differences[slot] > SAME_PATTERN**2:
            slot = self._weights.argmin()
            self._weights[slot] = self._counts[slot] = 0
        self._counts[slot] += 1
        self._last_used[slot] = self._last_used.max() + 1
        rate = max(1 / self._counts[slot], self._follow)
        self._patterns[slot] += rate * (pattern - self._patterns[slot])
        self._evidence[slot] += rate * (evidence(distances) - self._evidence[slot])

        weight = self._weights[slot]
        gained = self._fill * (1 - weight)
        self._weights *= np.exp(-gained / MEMORY)
        self._weights[slot] = weight + gained
        self._believe()

    def _believe(self) -> None:
        newest_first = np.argsort(-self._last_used)
        since = np.cumsum((self._weights[:, None] * self._evidence)[newest_first], axis=0)
        stayed = self._prior + since[-1]
        before = (stayed - since).max(axis=1, keepdims=True)  # the older slots, at their best
        logs = np.maximum(stayed, (before + since).max(axis=0) - COST_OF_MOVING)
        belief = np.exp(logs - logs.max())
        self.belief: Floats = belief / belief.sum()
