"""The guided recording: a signal check, then each cue. Progress counts samples, not seconds."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.base.errors import InputError
from myoctl.base.wording import Option, Remedy, Text
from myoctl.calibration import checks, envelopes
from myoctl.calibration.events import (
    Accepted,
    Countdown,
    Cue,
    NewPosture,
    RecordingEvent,
    Rejected,
    SignalChecked,
)
from myoctl.calibration.feeds import Feed
from myoctl.calibration.plan import Plan
from myoctl.drivers.base import Stream
from myoctl.drivers.source import channels_option
from myoctl.dsp.kind import rests_like_an_envelope
from myoctl.dsp.windows import Framing
from myoctl.recordings.held import describe_held, true_rate
from myoctl.recordings.recorder import Recorder
from myoctl.simulation.arm import MOVE_ABOUT
from myoctl.training.everyday import EVERYDAY
from myoctl.training.filter_design import design_framing, find_mains

SETTLE_S, CHECK_S = 0.7, 2.0
STALL_S = 0.4
TRIES = 3
GET_READY_S = 2.0  # more than a pause, to read what moving about means
CHANGE_POSTURE_S = 3.0


class Display(Protocol):
    def notify(self, event: RecordingEvent) -> None: ...


class Session:
    def __init__(self, plan: Plan, feed: Feed, stream: Stream, display: Display) -> None:
        self._plan, self._feed, self._stream, self._display = plan, feed, stream, display
        self._recorder: Recorder | None = None
        self._spare = np.empty((0, len(stream.channels)))
        self._relaxed = self._spare
        self._judge: checks.RawJudge | envelopes.EnvelopeJudge | None = None
        self._posture = ""
        self._choosing = plan.changes_to_chosen is not None
        self._recent = self._spare
        self._heard = time.monotonic()

    def check_signal(self, may_pick: bool) -> list[str]:
        """Name the channels that are amiss, and refuse to go on with a dead one.

        `may_pick` says whether --channels could leave that out."""
        cue, rate, names = Cue("check", "", 0, 0), self._stream.rate, self._stream.channels
        self._show(cue, None)
        samples = self._gather(SETTLE_S + CHECK_S)[0][-round(CHECK_S * rate) :]
        band = self._plan.recipe.filter
        judge: checks.RawJudge | envelopes.EnvelopeJudge
        if (
            rests_like_an_envelope(samples, rate)
            if self._choosing
            else not (band.low_hz or band.high_hz)
        ):
            findings = envelopes.check_relaxed(samples)
            judge = envelopes.EnvelopeJudge(samples, rate)
        else:
            framing = self._framing(samples)
            findings = checks.check_relaxed(samples, framing)
            judge = checks.RawJudge(samples, framing)
        findings = list({f.channel: f for f in findings + checks.find_clocks(samples)}.values())
        true_hz = true_rate([samples], rate)
        held = [describe_held(self._feed.name, true_hz, rate)] if true_hz else []
        if fatal := [finding for finding in findings if finding.fatal]:
            dead = {finding.channel for finding in fatal}
            picks = self._plan.picks or range(len(names))
            others = [pick for channel, pick in enumerate(picks) if channel not in dead]
            enough = len(others) >= self._plan.recipe.data.fewest_channels
            pick = "use the others with " + Option("channels", channels_option(others))
            remedy: Text = Remedy("Then start again", pick * (may_pick and enough))
            if self._choosing and len(dead) == len(names) and (samples >= 0).all():
                envelope = Option("recipe", "envelope")
                remedy += Remedy("If this is an envelope, which may rest so, give " + envelope)
            raise InputError(" ".join([*held, *_describe(fatal, names)]) + remedy)
        lines = _describe(findings, names)
        mains = find_mains([samples], rate)
        hum = f"Mains hum is at {mains} Hz." if mains else "No mains hum stands out."
        channels = held + lines or [f"All {len(names)} channels look good."]
        self._display.notify(SignalChecked([*channels, hum]))
        self._relaxed, self._judge = samples, judge
        return lines

    def record(self, gestures: list[str], recorder: Recorder, postures: Sequence[str] = ()) -> None:
        """`postures` has one for each gesture, if any."""
        self._recorder = recorder
        for number, gesture in enumerate(gestures, 1):
            if gesture == EVERYDAY:
                self._move_about(number, len(gestures), recorder)
                continue
            moves = bool(postures) and postures[number - 1] != self._posture
            if moves:
                self._posture = postures[number - 1]
                self._display.notify(NewPosture(self._posture))
            cue = Cue("hold", gesture, number, len(gestures), self._posture)
            for tried in range(1, TRIES + 1):
                fault = self._repetition(cue, CHANGE_POSTURE_S * (moves and tried == 1), recorder)
                if fault is None:
                    self._display.notify(Accepted(cue))
                    break
                self._display.notify(Rejected(cue, fault, again=tried < TRIES))

    def _repetition(self, cue: Cue, longer_s: float, recorder: Recorder) -> str | None:
        assert self._judge
        plan, gesture, is_rest = self._plan, cue.gesture, cue.gesture == self._plan.rest
        self._show(replace(cue, phase="pause"), None)
        self._gather(plan.pause_s + longer_s)
        self._show(cue, None if is_rest else gesture)
        start = recorder.samples
        hold, broken = self._gather(plan.hold_s)
        if broken:
            return "the signal stalled; check the link"
        if self._choosing:
            self._reconsider(hold, is_rest)
        if fault := self._judge.fault_of(hold, is_rest):
            return fault
        recorder.annotate(start + self._judge.reaction(hold, is_rest), start + len(hold), gesture)
        return None

    def _reconsider(self, hold: Floats, is_rest: bool) -> None:
        """A relaxed arm only hints at the kind of signal. A gesture shows it."""
        assert self._judge
        relaxed, rate = self._relaxed, self._stream.rate
        if envelopes.shows_in_hold(relaxed, hold, rate):
            self._judge, self._choosing = envelopes.EnvelopeJudge(relaxed, rate), False
        elif self._judge.fault_of(hold, is_rest) == checks.NO_CONTRACTION:
            raw = checks.RawJudge(relaxed, self._framing(relaxed))
            if raw.fault_of(hold, is_rest) is None:
                self._judge = raw

    def _framing(self, relaxed: Floats) -> Framing:
        return design_framing(self._plan.recipe, self._stream.rate, [relaxed], quietly=True)

    def _move_about(self, number: int, total: int, recorder: Recorder) -> None:
        """Never asked again: training passes over a gap or a bad channel, and takes the rest."""
        self._show(Cue("pause", EVERYDAY, number, total), None)
        self._gather(self._plan.pause_s + GET_READY_S)
        self._show(Cue("move", EVERYDAY, number, total), MOVE_ABOUT)
        start = recorder.samples
        self._gather(self._plan.seconds(EVERYDAY))
        recorder.annotate(start, recorder.samples, EVERYDAY)

    def _show(self, cue: Cue, gesture: str | None) -> None:
        self._display.notify(cue)
        self._feed.cue(gesture or "rest")

    def _gather(self, seconds: float) -> tuple[Floats, bool]:
        """The next samples, recorded as they come, and whether they have a gap or a stall."""
        rate, broken, shown = self._stream.rate, False, 0.0
        wanted = round(seconds * rate)
        pieces, have = [self._spare[:0]], 0
        while have < wanted:
            if not len(self._spare):
                block, now = self._feed.read(0.1), time.monotonic()
                self._spare = block.samples
                broken |= block.gap or now - self._heard > STALL_S
                self._heard = now if len(block.samples) else self._heard
                if block.gap and self._recorder:
                    self._recorder.mark_gap()
            piece, self._spare = self._spare[: wanted - have], self._spare[wanted - have :]
            if self._recorder:
                self._recorder.append(piece)
            pieces.append(piece)
            have += len(piece)
            self._recent = np.concatenate([self._recent, piece])[-round(0.2 * rate) :]
            if have / rate >= shown:
                self._display.notify(Countdown(seconds - have / rate, self._effort()))
                shown = have / rate + 0.1
        return np.concatenate(pieces), broken

    def _effort(self) -> float:
        if self._judge is None or len(self._recent) < 0.1 * self._stream.rate:
            return 0.0
        return self._judge.effort(self._recent)


def _describe(findings: list[checks.BadChannel], names: list[str]) -> list[str]:
    """One sentence for each kind of problem."""
    lines = []
    for problem, advice in dict.fromkeys((f.problem, f.advice) for f in findings):
        channels = [f.channel for f in findings if f.problem == problem]
        which = f"{channels_option(channels)} ({', '.join(names[k] for k in channels)})"
        subject = f"Channel {which} is" if len(channels) == 1 else f"Each of channels {which} is"
        lines.append(f"{subject} {problem}: {advice}.")
    return lines
