"""Nothing moves until the wearer has asked.

A command has an onset. A resting tone, a stuck level or a pattern that was there from the start
has none, however much it looks like a gesture, as a tone often does under a turned band.
"""

import math
from statistics import median
from typing import Self

import numpy as np

from myoctl.base.arrays import Bools, Floats
from myoctl.dsp.compiled import bind, kernels
from myoctl.dsp.frame import Frame
from myoctl.guards.tone import ToneGuard
from myoctl.model.metadata import Metadata
from myoctl.model.placements import Placement
from myoctl.model.rules import OnsetRule
from myoctl.model.space import Space


class OnsetGuard:
    """Lets a motion through where the channels' log amplitudes depart from a baseline.

    The baseline begins as the first window. It falls quickly to a quieter arm, and rises slowly
    and only while the limb is still, so a hold never becomes the baseline.
    """

    def __init__(self, space: Space, metadata: Metadata, rule: OnsetRule) -> None:
        self._space, self._rule, self._step_s = space, rule, metadata.framing.step_s
        floor, fulls = metadata.effort.floor, metadata.effort.full
        self._rest = fulls.index(None) if None in fulls else None  # whatever it is called
        self._tone = (
            None if self._rest is None else ToneGuard(space, self._rest, self._step_s, rule)
        )
        span = median([full for full in metadata.effort.full if full] or [2 * floor]) - floor
        self._firm, self._firm_at_start = (floor + each * span for each in rule.firm)
        self._least = rule.least * span
        self._degrees = metadata.rules.degrees
        self._typical = metadata.typical_distance + self._degrees
        channels, has_offset = len(metadata.channels), metadata.framing.band_hz[0] == 0
        self._offsets = (
            np.abs(metadata.health.baseline) * (metadata.signal == "envelope") * has_offset
        )
        self._baseline, self._levels = np.zeros((1, channels)), np.zeros(channels)
        self._all_good, self._rate = np.ones(channels), np.zeros(1)
        self._compare = bind(
            kernels.departure,
            offsets=self._offsets,
            baseline=self._baseline[0],
            levels=self._levels,
            least=self._least,
        )
        self._follow = bind(kernels.average, x=self._levels, rates=self._rate, means=self._baseline)
        self.reset()

    def reset(self) -> None:
        self._moving = False
        self.interrupt()

    def interrupt(self) -> None:
        """After a gap or a fault the band may have been put on anew. Only a hold goes on."""
        if self._moving:
            return
        self._windows, self._changed, self._held_s = 0, False, 0.0
        if self._tone:
            self._tone.reset()
        self._unseen: Bools | None = None
        self._departed_at = -math.inf  # in windows

    def take_over(self, other: Self) -> None:
        amplitudes = np.maximum(np.exp(other._baseline) - other._least, 0)
        self._baseline[:] = np.log(amplitudes + self._least)
        self._windows, self._changed, self._held_s = other._windows, other._changed, other._held_s
        if self._tone and other._tone:
            self._tone.take_over(other._tone)
        self._unseen, self._moving = other._unseen, other._moving

    def admits(self, frame: Frame, placement: Placement, moving: bool) -> bool:
        """Take each usable frame, and whether its controller would move the limb."""
        rule, good = self._rule, self._all_good if frame.bad is None else 1.0 * ~frame.bad
        if not self._windows:
            self._begin(frame)
        elif self._unseen is not None:
            self._adopt(frame, self._unseen)
        self._windows += 1
        mean, spread, rise = self._compare(frame.amplitudes, good)
        if rise > rule.rise or spread > rule.pattern:
            self._changed, self._departed_at = True, self._windows
        departs = (self._windows - self._departed_at) * self._step_s < rule.lasts_s
        held = moving and not (departs or self._needs_no_onset(frame, placement))
        if self._tone:
            self._tone.note_use(moving and departs, at_baseline=abs(mean) < rule.rise / 2)
            held |= self._tone.holds(frame, placement, moving)
        self._moving = moving and not held
        # With no rest class the quietest thing that the arm does is a gesture.
        relaxes = mean < 0 and frame.effort < self._firm and self._rest is not None
        if held or not moving or relaxes:
            rate = self._step_s / (rule.falls_s if mean < 0 else rule.rises_s)
            self._rate[0] = min(rate if self._changed else max(rate, 1 / self._windows), 1)
            self._follow()
        if held or self._held_s:
            waited_s = self._held_s + (self._step_s if held else -self._step_s)
            self._held_s = 0.0 if moving and not held else min(max(waited_s, 0), 2 * rule.tell_s)
            if self._held_s > rule.tell_s:
                frame.faults["no_onset"] = []
        return not held

    def _begin(self, frame: Frame) -> None:
        """A contraction that starts within the very first window has its onset there."""
        sizes, n, rule = np.abs(frame.window), frame.window.shape[1], self._rule
        opening = self._above(sizes[:, : math.ceil(rule.opening * n)].mean(axis=1)).sum()
        later = self._above(sizes[:, n // 2 :].mean(axis=1))
        share = opening / (later.sum() + self._least)
        before = share * later if share < rule.quiet_opening else self._above(frame.amplitudes)
        self._baseline[0], self._unseen = np.log(before + self._least), frame.bad

    def _adopt(self, frame: Frame, unseen: Bools) -> None:
        """A channel that has been bad from the start has no baseline. Its return is no onset."""
        self._baseline[0, unseen] = np.log(self._above(frame.amplitudes) + self._least)[unseen]
        self._unseen = None if frame.bad is None else unseen & frame.bad

    def _above(self, amplitudes: Floats) -> Floats:
        above: Floats = np.maximum(amplitudes - self._offsets, 0)
        return above

    def _needs_no_onset(self, frame: Frame, placement: Placement) -> bool:
        """The baseline may itself be a gesture, as in a recording that is cut out of a longer one.

        So a firm frame that is unmistakably one passes once the arm has changed, and briefly at
        the start.
        """
        rule = self._rule
        if self._changed and self._rest is None:
            return True
        in_time = self._changed or self._windows * self._step_s <= rule.grace_s
        firm = self._firm if self._changed else self._firm_at_start
        if not in_time or frame.effort < firm or frame.bad is not None:
            return False
        own, turned = self._space.nearest_here_and_elsewhere(frame.features, placement)
        own, turned = own + self._degrees, turned + self._degrees
        return own < rule.most_strangeness * self._typical and turned > rule.lead * own
