"""Scoring a model's decisions against the labels of recordings."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from statistics import fmean, median
from typing import Any

import numpy as np

from myoctl.decision import Decision
from myoctl.errors import InputError
from myoctl.model.file import Model
from myoctl.recordings.recording import Recording
from myoctl.training import transitions
from myoctl.training.dataset import span_of_windows

NO_CLASS = "(no decision)"
SIMULATED = "The arm is simulated, so these figures are not accuracy."


@dataclass(frozen=True)
class Score:
    """Shares run from 0 to 1. A figure is None where the recording gives no case of it."""

    name: str
    windows: int
    mean_recall: float
    wrong_motion: float
    delivered: float | None
    recall: dict[str, float]
    confusion: dict[str, dict[str, int]]  # cued class -> raw label -> windows
    rest_minutes: float
    false_starts: int  # motions that began while rest was cued
    start_delays_ms: list[float]  # from the end of each rest to the next class's motion
    missed_starts: int  # where that motion never came
    stop_delays_ms: list[float]  # from the end of each motion's repetition until it stopped

    def summary(self) -> dict[str, Any]:
        """The fields, with the counts and lists made into rates and medians."""
        fields = asdict(self)
        starts, stops = fields.pop("start_delays_ms"), fields.pop("stop_delays_ms")
        return fields | {
            "false_starts_per_minute": (
                self.false_starts / self.rest_minutes if self.rest_minutes else None
            ),
            "starts": len(starts),
            "start_delay_ms": median(starts) if starts else None,
            "stops": len(stops),
            "stop_delay_ms": median(stops) if stops else None,
        }


def cues(model: Model, recording: Recording, decisions: Sequence[Decision]) -> list[str | None]:
    """The class cued throughout each decision's window, or None where there is no one class."""
    ends = np.array([decision.sample for decision in decisions], dtype=np.intp)
    spans = span_of_windows(recording, ends, model._metadata.framing.window)
    labels = [class_of(model, span.label) for span in recording.spans]
    return [labels[span] if span >= 0 else None for span in spans]


def class_of(model: Model, label: str) -> str:
    """A recording's label as the model spells it: `rest` in any case is the model's rest class."""
    is_rest = label.lower() == "rest" and label not in model.classes
    return model.rest if is_rest and model.rest else label


def score(model: Model, recording: Recording, decisions: Sequence[Decision]) -> Score:
    cued = cues(model, recording, decisions)
    scored = [(cue, d) for cue, d in zip(cued, decisions, strict=True) if cue is not None]
    if not scored:
        raise InputError(
            f"{recording.name} has no repetition as long as the model's window, so there is "
            "nothing to score. Label longer repetitions."
        )
    confusion: dict[str, Counter[str]] = {cue: Counter() for cue in sorted({c for c, _ in scored})}
    for cue, decision in scored:
        confusion[cue][decision.raw_label or NO_CLASS] += 1
    recall = {cue: counts[cue] / counts.total() for cue, counts in confusion.items()}
    rests = {cue for cue in confusion if cue == model.rest or cue.lower() == "rest"}
    motions = [d.label == cue for cue, d in scored if cue not in rests]
    spans = [replace(span, label=class_of(model, span.label)) for span in recording.spans]
    changes = transitions.changes(spans, recording.gaps, recording.rate)
    starts = transitions.start_delays(changes, rests, decisions, recording.rate)
    return Score(
        name=recording.name,
        windows=len(scored),
        mean_recall=fmean(recall.values()),
        wrong_motion=fmean(d.label not in (None, model.rest, cue) for cue, d in scored),
        delivered=fmean(motions) if motions else None,
        recall=recall,
        confusion={cue: dict(counts.most_common()) for cue, counts in confusion.items()},
        rest_minutes=sum(cue in rests for cue in cued) * model._metadata.framing.step_s / 60,
        false_starts=transitions.false_starts([cue in rests for cue in cued], decisions),
        start_delays_ms=[delay for delay in starts if delay is not None],
        missed_starts=starts.count(None),
        stop_delays_ms=transitions.stop_delays(changes, rests, decisions, recording.rate),
    )


def combine(scores: Sequence[Score]) -> Score:
    """Each recording counts alike in the shares; the counts are summed."""
    classes = sorted({cue for each in scores for cue in each.recall})
    confusion = {
        cue: sum((Counter(each.confusion.get(cue, {})) for each in scores), Counter[str]())
        for cue in classes
    }
    delivered = [each.delivered for each in scores if each.delivered is not None]
    return Score(
        name="all",
        windows=sum(each.windows for each in scores),
        mean_recall=fmean(each.mean_recall for each in scores),
        wrong_motion=fmean(each.wrong_motion for each in scores),
        delivered=fmean(delivered) if delivered else None,
        recall={c: fmean(each.recall[c] for each in scores if c in each.recall) for c in classes},
        confusion={cue: dict(counts.most_common()) for cue, counts in confusion.items()},
        rest_minutes=sum(each.rest_minutes for each in scores),
        false_starts=sum(each.false_starts for each in scores),
        start_delays_ms=[delay for each in scores for delay in each.start_delays_ms],
        missed_starts=sum(each.missed_starts for each in scores),
        stop_delays_ms=[delay for each in scores for delay in each.stop_delays_ms],
    )
