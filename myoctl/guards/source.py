"""Faults of what a device sends, which no electrode is to blame for."""

from typing import Self

import numpy as np

from myoctl.dsp.bookkeeping import bookkeeping
from myoctl.dsp.frame import Frame
from myoctl.dsp.kind import LOWEST_EMG_HZ
from myoctl.model.metadata import Metadata
from myoctl.model.skin_rule import SourceRule

LOOK_EVERY_S = 0.5
CALM_LOOKS = 8  # between two at the columns, while nothing is amiss


class SourceGuard:
    """Names a signal in a far smaller unit, and a channel that is a counter or a plot's limit.

    Other guards would take these for faults of a lead, so its words replace theirs.
    """

    def __init__(self, metadata: Metadata, rule: SourceRule) -> None:
        self._rule, framing = rule, metadata.framing
        self._every = max(round(LOOK_EVERY_S / framing.step_s), 1)
        self._look_s = self._every * framing.step_s
        # An envelope may lie quite still at rest, and an offset that no filter removes is part of
        # the noise. So there only the level can show the scale.
        self._by_level = metadata.rectified or framing.band_hz[0] < LOWEST_EMG_HZ
        self._weak = rule.weak_level if self._by_level else rule.weak
        baseline = np.array(metadata.health.baseline)
        self._usual = baseline if metadata.rectified else metadata.levels.noise
        self._loud = self._usual / 2  # a window's range is at least twice its MAV
        self.reset()

    def reset(self) -> None:
        self._windows, self._weak_s = 0, 0.0
        self._seen_s: dict[int, float] = {}  # for how long each channel has been no signal
        self._words: dict[int, str] = {}

    def take_over(self, other: Self) -> None:
        """The scale is the model's own affair, but the columns are the device's."""
        self._seen_s, self._words = other._seen_s, other._words

    def judge(self, frame: Frame) -> None:
        if self._windows % self._every == 0:
            self._mind_scale(frame)
            # A device's columns seldom change, and looking at them costs much.
            if self._seen_s or frame.faults or self._windows % (CALM_LOOKS * self._every) == 0:
                self._mind_columns(frame)
        self._windows += 1
        if self._weak_s >= self._rule.weak_s:
            frame.faults, frame.usable, frame.trusted = {"weak": []}, False, False
        elif self._words:
            self._rename(frame)

    def _mind_scale(self, frame: Frame) -> None:
        """Once named, it stays so through the gestures, which are many times stronger than rest."""
        if not self._by_level and np.count_nonzero(frame.amplitudes > self._loud):
            self._weak_s = 0.0
            return
        with np.errstate(all="ignore"):
            sizes = np.abs(frame.raw).max(axis=1) if self._by_level else np.ptp(frame.raw, axis=1)
        share = 1 if self._weak_s >= self._rule.weak_s else self._weak
        faint = (sizes > 0) & (sizes < share * self._usual)  # with no size at all, it is flat
        loud = (sizes >= self._usual) & (self._usual > 0)
        weak = 2 * np.count_nonzero(faint) > len(faint) and not loud.any()
        self._weak_s = self._weak_s + self._look_s if weak else 0.0

    def _mind_columns(self, frame: Frame) -> None:
        found = bookkeeping(frame.raw)
        flat = frame.faults.get("flat", [])  # an envelope may be still, and healthy
        found = {c: word for c, word in found.items() if word == "counter" or c + 1 in flat}
        # One late line makes a clock uneven, so a look against takes off no more than one for adds.
        enough = self._rule.counter_s
        seen_s = {c: s - self._look_s for c, s in self._seen_s.items()}
        seen_s |= {c: min(self._seen_s.get(c, 0) + self._look_s, enough) for c in found}
        self._seen_s = {c: s for c, s in seen_s.items() if s > 0}
        self._words = {c: word for c, word in self._words.items() if c in self._seen_s}
        self._words |= {c: word for c, word in found.items() if self._seen_s[c] >= enough}

    def _rename(self, frame: Frame) -> None:
        faults = {}
        for word, channels in frame.faults.items():
            if (kept := [c for c in channels if c - 1 not in self._words]) or not channels:
                faults[word] = kept
        for channel, word in sorted(self._words.items()):
            faults.setdefault(word, []).append(channel + 1)
        if "counter" in faults:
            faults.pop("hum", None)  # a sawtooth has lines in its spectrum
        frame.faults = faults
        frame.leave_out(np.isin(np.arange(len(frame.raw)), list(self._words)))
