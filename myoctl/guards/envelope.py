"""An envelope that is stuck at one level, as when its electrode rectifies a charger's hum.

The envelope of a muscle is the smoothed size of a random signal. However steady the hold, it
wanders by a share of its own level, and more slowly than a converter's noise or aliased hum.
"""

import math
from typing import Self

import numpy as np

from myoctl.base.arrays import Bools, Floats
from myoctl.dsp.frame import Frame
from myoctl.dsp.health import FLOOR_SHARE
from myoctl.dsp.texture import windows_a_look
from myoctl.model.metadata import Metadata
from myoctl.model.skin_rule import EnvelopeRule

RIPPLE_LAG_S = 0.01  # half a cycle of the mains
TREND = 3  # terms of a polynomial. Hum at a multiple of the rate is aliased to a slow drift


class EnvelopeGuard:
    """Keeps each channel's level and ripple at the last looks, which a gap does not disturb."""

    def __init__(self, metadata: Metadata, rule: EnvelopeRule) -> None:
        self._rule, framing = rule, metadata.framing
        self._every = windows_a_look(framing.step_s)
        self._look_s = self._every * framing.step_s
        self._fresh = min(self._every * framing.step, framing.window)  # samples
        self._lag = max(round(RIPPLE_LAG_S * framing.rate_hz), 1)
        self._rest, self._range = _scale(metadata)
        looks = max(round(rule.span_s / self._look_s), 2 * TREND)
        powers = np.vander(np.linspace(-1, 1, looks), TREND)
        self._detrend = (np.eye(looks) - powers @ np.linalg.pinv(powers)) / math.sqrt(looks - TREND)
        self._rises, self._ripples = np.zeros((2, looks, len(self._rest)))
        self.reset()

    def reset(self) -> None:
        self._windows = 0
        self._rises.fill(0)
        self._evidence_s, self._stuck_at = np.zeros((2, len(self._rest)))
        self._stuck: Bools = np.zeros(len(self._rest), dtype=bool)
        self._any_evidence = False

    def take_over(self, other: Self) -> None:
        """A fault is the electrodes' whatever the model, so it stays named until it has gone."""
        self._evidence_s, self._stuck = other._evidence_s.copy(), other._stuck.copy()
        self._any_evidence, self._stuck_at = other._any_evidence, other._stuck_at
        if self._rises.shape == other._rises.shape:
            self._rises[:] = other._rises + other._rest - self._rest
            self._ripples[:] = other._ripples

    def judge(self, frame: Frame) -> None:
        """Name the stuck channels, and leave them out."""
        if self._windows % self._every == 0:
            with np.errstate(all="ignore"):  # a channel that sends no numbers is never steady
                self._look(frame.raw)
        self._windows += 1
        if self._any_evidence:
            frame.trusted = False
            stuck = self._stuck if frame.bad is None else self._stuck & ~frame.bad
            if stuck.any():
                frame.faults["stuck"] = (np.flatnonzero(stuck) + 1).tolist()
                frame.leave_out(stuck)

    def _look(self, raw: Floats) -> None:
        rule, rises, lag = self._rule, self._rises, self._lag
        rises[:-1], self._ripples[:-1] = rises[1:], self._ripples[1:]
        rises[-1] = raw[:, -self._fresh :].sum(axis=1) / self._fresh - self._rest
        bends = raw[:, 2 * lag :] - 2 * raw[:, lag:-lag] + raw[:, : -2 * lag]
        self._ripples[-1] = np.vecdot(bends, bends) / (6 * max(bends.shape[1], 1))  # as a variance
        rise = rises.mean(axis=0)
        raised = rise > rule.relaxed * self._range
        if not (self._any_evidence or raised.any()):
            return
        steady = raised & self._steady(rise)
        gripping = (~steady & ~self._stuck & (rises[-1] > rule.working * self._range)).any()
        saturated = gripping & (rise >= rule.saturated * self._range) & ~self._stuck
        step = np.where(steady, self._look_s * ~saturated, -self._look_s)
        evidence = np.clip(self._evidence_s + step, 0, rule.clear_s)
        evidence[rises[-3:].max(axis=0) <= rule.relaxed * self._range] = 0
        # An offset that is too small to command anything must not shut out a real contraction.
        self._stuck_at = np.where(self._stuck, self._stuck_at, rise * steady)
        if (rises[-1] > self._stuck_at + rule.working * self._range).any():
            evidence[self._stuck & (self._stuck_at < rule.working * self._range)] = 0
        # A muscle adds to a stuck level, and the level may jump. Neither mends the fault.
        evidence[~self._stuck & (evidence >= rule.name_s)] = rule.clear_s
        self._stuck = np.where(self._stuck, evidence > 0, evidence >= rule.name_s)
        self._evidence_s, self._any_evidence = evidence, bool(evidence.any())

    def _steady(self, rise: Floats) -> Bools:
        rule, left = self._rule, self._detrend @ self._rises
        wander = np.sqrt(np.vecdot(left.T, left.T))
        of_ripple = np.sqrt(self._ripples.mean(axis=0) / self._fresh)  # if that is white
        limit = np.clip(
            rule.beyond_ripple * of_ripple, rule.least_wander * rise, rule.most_wander * rise
        )
        steady: Bools = wander < limit
        return steady


def _scale(metadata: Metadata) -> tuple[Floats, Floats]:
    """Each channel's level at rest, and how far calibration took it above that."""
    health = metadata.health
    baseline = np.array(health.baseline)
    if not health.floor:  # format 1 knew only the widest range of any window, times ten
        rest = np.minimum(baseline, metadata.levels.noise)
        return rest, np.full(len(rest), health.widest_range / 10)
    return baseline, (np.array(health.floor) - baseline) / FLOOR_SHARE
