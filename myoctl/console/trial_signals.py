"""The signal of a Motion Test's trials, kept so that it can be offered as an update."""

from collections import deque

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.calibration.checks import RawJudge
from myoctl.calibration.envelopes import EnvelopeJudge
from myoctl.console.trials.scoring import ScoredTrial, Selecting
from myoctl.drivers.base import Block, Stream
from myoctl.model.file import FrozenModel
from myoctl.recordings.recording import Recording, Span, join

RELAXED_S = 1.0  # before a trial, taken as rest
KEPT_S = 12.0  # more than the longest trial
MOST_EACH = 3  # repetitions of a class


class TrialSignals:
    def __init__(self, model: FrozenModel, stream: Stream) -> None:
        self.model, self._stream = model, stream
        self._recent: deque[Floats] = deque()
        self._count = 0
        self._relaxed: Floats | None = None
        self._holds: dict[str, deque[Floats]] = {}

    @property
    def usable(self) -> bool:
        return self._relaxed is not None and bool(self._holds)

    def add(self, block: Block) -> None:
        if block.gap:
            self._recent.clear()
            self._count = 0
        self._recent.append(block.samples)
        self._count += len(block.samples)
        while self._count - len(self._recent[0]) > KEPT_S * self._stream.rate:
            self._count -= len(self._recent.popleft())

    def begin(self) -> None:
        """The quietest rest stands for the relaxed arm, since a wearer may tense up for a cue."""
        rests = [each for each in (self._relaxed, self._last(RELAXED_S)) if each is not None]
        self._relaxed = min(rests, key=lambda rest: rest.std(axis=0).mean(), default=None)

    def end(self, trial: ScoredTrial) -> None:
        """From its first motion, right or wrong. A trial that failed has the most to teach."""
        if isinstance(trial, Selecting) and trial.outcome != "void":
            seconds = (len(trial.steps) - (trial.onset or 1) + 1) * trial.rules.period_s
            if (hold := self._last(max(seconds, trial.rules.hold_s))) is not None:
                self._holds.setdefault(trial.task.cue, deque(maxlen=MOST_EACH)).append(hold)

    def recording(self) -> Recording:
        """With only those that pass the checks of a calibration's repetitions."""
        assert self._relaxed is not None
        relaxed, metadata, stream = self._relaxed, self.model.metadata, self._stream
        judge = (
            EnvelopeJudge(relaxed, stream.rate)
            if metadata.rectified
            else RawJudge(relaxed, metadata.framing)
        )
        pieces = [(relaxed, [Span(0, len(relaxed), metadata.rest)] if metadata.rest else [])]
        pieces += [
            (hold, [Span(judge.reaction(hold, False), len(hold), name)])
            for name, holds in self._holds.items()
            for hold in holds
            if judge.fault_of(hold, False) is None
        ]
        return join(
            [
                Recording(
                    samples=samples,
                    spans=spans,
                    rate=stream.rate,
                    channels=stream.channels,
                    unit=stream.unit,
                    simulated=stream.simulated,
                )
                for samples, spans in pieces
            ]
        )

    def _last(self, seconds: float) -> Floats | None:
        wanted = round(seconds * self._stream.rate)
        return np.concatenate(self._recent)[-wanted:].copy() if self._count >= wanted else None
