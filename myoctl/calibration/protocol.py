"""The guided recording: a signal check, then each cue. Progress counts samples, not seconds."""

import time
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from myoctl.arrays import Floats
from myoctl.calibration import checks
from myoctl.calibration.feeds import Feed
from myoctl.calibration.plan import Plan
from myoctl.drivers.base import Stream
from myoctl.drivers.source import channels_option
from myoctl.errors import InputError
from myoctl.recordings.recorder import Recorder
from myoctl.training.framing import design_framing, find_mains

SETTLE_S, CHECK_S = 0.7, 2.0
STALL_S = 0.4
TRIES = 3
FULL_BAR = 30.0  # times the relaxed level


@dataclass(frozen=True)
class Cue:
    phase: str  # check, pause or hold
    gesture: str  # in a pause, the one that comes next
    number: int
    total: int


class Display(Protocol):
    def begin(self, cue: Cue) -> None: ...
    def update(self, seconds_left: float, effort: float) -> None: ...
    def say(self, text: str) -> None: ...


class Session:
    def __init__(self, plan: Plan, feed: Feed, stream: Stream, display: Display) -> None:
        self._plan, self._feed, self._stream, self._display = plan, feed, stream, display
        self._recorder: Recorder | None = None
        self._spare = np.empty((0, len(stream.channels)))
        self._relaxed: Floats | None = None
        self._recent = self._spare
        self._heard = time.monotonic()

    def check_signal(self, may_pick: bool) -> list[str]:
        """Name the channels that are amiss, and refuse to go on with a dead one.

        `may_pick` says whether --channels could leave that out."""
        cue, rate, names = Cue("check", "", 0, 0), self._stream.rate, self._stream.channels
        self._show(cue, None)
        samples = self._gather(SETTLE_S + CHECK_S)[0][-round(CHECK_S * rate) :]
        self._framing = design_framing(self._plan.recipe, rate, [samples], quietly=True)
        findings = checks.check_relaxed(samples, self._framing)
        if fatal := [finding for finding in findings if finding.fatal]:
            dead = {finding.channel for finding in fatal}
            picks = self._plan.picks or range(len(names))
            others = [pick for channel, pick in enumerate(picks) if channel not in dead]
            remedy = "Then start again"
            if may_pick and len(others) >= self._plan.recipe.data.fewest_channels:
                remedy += f", or use the others with --channels {channels_option(others)}"
            raise InputError(f"{' '.join(_describe(fatal, names))} {remedy}.")
        lines = _describe(findings, names)
        mains = find_mains([samples], rate)
        hum = f"Mains hum is at {mains} Hz." if mains else "No mains hum stands out."
        for line in [*(lines or [f"All {len(names)} channels look good."]), hum]:
            self._display.say(line)
        self._relaxed = np.maximum(checks.levels(samples, self._framing), 1e-30)
        return lines

    def record(self, gestures: list[str], recorder: Recorder) -> None:
        self._recorder = recorder
        for number, gesture in enumerate(gestures, 1):
            for attempt in range(1, TRIES + 1):
                fault = self._repetition(gesture, number, len(gestures), recorder)
                if fault is None:
                    break
                outcome = "Once more." if attempt < TRIES else "Skipping it."
                self._display.say(f"{gesture}: {fault}. {outcome}")

    def _repetition(self, gesture: str, number: int, total: int, recorder: Recorder) -> str | None:
        assert self._relaxed is not None
        plan, is_rest = self._plan, gesture == self._plan.rest
        self._show(Cue("pause", gesture, number, total), None)
        self._gather(plan.pause_s)
        self._show(Cue("hold", gesture, number, total), None if is_rest else gesture)
        start = recorder.samples
        hold, broken = self._gather(plan.hold_s)
        if broken:
            return "the signal stalled; check the link"
        if fault := checks.fault_of(hold, self._framing, self._relaxed, is_rest):
            return fault
        reaction = checks.reaction(hold, self._framing, is_rest)
        recorder.annotate(start + reaction, start + len(hold), gesture)
        return None

    def _show(self, cue: Cue, gesture: str | None) -> None:
        self._display.begin(cue)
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
                self._display.update(seconds - have / rate, self._effort())
                shown = have / rate + 0.1
        return np.concatenate(pieces), broken

    def _effort(self) -> float:
        """From 0 at rest to 1, in logs, since amplifiers and arms differ a hundredfold."""
        if self._relaxed is None or len(self._recent) < 0.1 * self._stream.rate:
            return 0.0
        ratio = checks.levels(self._recent, self._framing).mean() / self._relaxed.mean()
        return float(np.clip(np.log(max(ratio, 1)) / np.log(FULL_BAR), 0, 1))


def _describe(findings: list[checks.Finding], names: list[str]) -> list[str]:
    """One sentence for each kind of problem."""
    lines = []
    for problem, advice in dict.fromkeys((f.problem, f.advice) for f in findings):
        channels = [f.channel for f in findings if f.problem == problem]
        which = f"{channels_option(channels)} ({', '.join(names[k] for k in channels)})"
        subject = f"Channel {which} is" if len(channels) == 1 else f"Each of channels {which} is"
        lines.append(f"{subject} {problem}: {advice}.")
    return lines
