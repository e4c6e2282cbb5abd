"""Scoring a model's decisions against the labels of recordings."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache, partial
from statistics import fmean, median
from typing import Any

import numpy as np

from myoctl.base.errors import InputError
from myoctl.messages.decision import Decision
from myoctl.model.file import FrozenModel
from myoctl.model.motions import parts_of
from myoctl.recordings.recording import Recording
from myoctl.scoring import transitions
from myoctl.scoring.attempts import judge_attempts
from myoctl.scoring.transitions import FalseStart
from myoctl.training.dataset import span_of_windows
from myoctl.training.everyday import EVERYDAY

NO_CLASS = "(no decision)"
SIMULATED = "The arm is simulated, so these figures are not accuracy."


@dataclass(frozen=True)
class Score:
    """Shares run from 0 to 1. A figure is None where the recording gives no case of it.

    Everyday movement counts as rest in the false starts and the stray motion, and is no part of
    recall or wrong motion. With nothing else to score, those two are NaN.
    """

    name: str
    windows: int
    mean_recall: float
    wrong_motion: float
    delivered: float | None
    recall: dict[str, float]
    confusion: dict[str, dict[str, int]]  # cued class -> raw label -> windows
    attempts: int
    unjudged_attempts: int  # gestures that are too brief, too close together, or cut
    clean_attempts: float | None
    spoiled_attempts: float | None
    rest_minutes: float  # of time that should move nothing
    bad_signal_minutes: float  # the part of that in which a fault kept the limb still
    stray_motion: float | None  # the share of that time in which the limb moves
    false_start_list: list[FalseStart]
    cue_delays_ms: list[float]  # from the cue of each attempt that starts to its motion
    start_delays_ms: list[float]  # from the end of each rest to the next class's motion
    missed_starts: int  # where that motion never came
    stop_delays_ms: list[float]  # from the end of each motion's repetition until it stopped

    @property
    def false_starts(self) -> int:
        return len(self.false_start_list)

    @property
    def false_starts_per_minute(self) -> float | None:
        return self.false_starts / self.rest_minutes if self.rest_minutes else None

    @property
    def cue_to_motion_ms(self) -> float | None:
        return median(self.cue_delays_ms) if self.cue_delays_ms else None

    @property
    def start_delay_ms(self) -> float | None:
        return median(self.start_delays_ms) if self.start_delays_ms else None

    @property
    def stop_delay_ms(self) -> float | None:
        return median(self.stop_delays_ms) if self.stop_delays_ms else None

    def summary(self) -> dict[str, Any]:
        """The fields for JSON, with the lists of delays made into counts and medians."""
        fields = {k: v for k, v in asdict(self).items() if not k.endswith("_delays_ms")}
        if not self.recall:
            fields |= {"mean_recall": None, "wrong_motion": None}
        return fields | {
            "false_starts": self.false_starts,
            "false_starts_per_minute": self.false_starts_per_minute,
            "cue_to_motion_ms": self.cue_to_motion_ms,
            "starts": len(self.start_delays_ms),
            "start_delay_ms": self.start_delay_ms,
            "stops": len(self.stop_delays_ms),
            "stop_delay_ms": self.stop_delay_ms,
        }


def cues(
    model: FrozenModel, recording: Recording, decisions: Sequence[Decision]
) -> list[str | None]:
    """The class cued throughout each decision's window, or None where there is no one class."""
    ends = np.array([decision.sample for decision in decisions], dtype=np.intp)
    spans = span_of_windows(recording, ends, model.metadata.framing.window)
    labels = [class_of(model, span.label) for span in recording.spans]
    return [labels[span] if span >= 0 else None for span in spans]


def class_of(model: FrozenModel, label: str) -> str:
    """A recording's label as the model spells it: `rest` in any case is the model's rest class."""
    is_rest = label.lower() == "rest" and label not in model.classes
    return model.rest if is_rest and model.rest else label


def joints_of(model: FrozenModel, label: str | None) -> set[str]:
    """The motions in a label. Each of a pair is delivered, or wrong, by itself."""
    if label is None or label == model.rest:
        return set()
    return set(parts_of(label) if model.metadata.paired else [label])


def score(model: FrozenModel, recording: Recording, decisions: Sequence[Decision]) -> Score:
    cued = cues(model, recording, decisions)
    scored = [(cue, d) for cue, d in zip(cued, decisions, strict=True) if cue is not None]
    if not scored:
        raise InputError(
            f"{recording.name} has no repetition as long as the model's window, so there is "
            "nothing to score. Record or label longer ones."
        )
    of_classes = [(cue, d) for cue, d in scored if cue != EVERYDAY]
    confusion = {cue: Counter[str]() for cue in sorted({cue for cue, _ in of_classes})}
    for cue, decision in of_classes:
        confusion[cue][decision.raw_label or NO_CLASS] += 1
    recall = {cue: counts[cue] / counts.total() for cue, counts in confusion.items()}
    joints = cache(partial(joints_of, model))
    wrong = [not joints(d.label) <= joints(cue) for cue, d in of_classes]

    spans = [replace(span, label=class_of(model, span.label)) for span in recording.spans]
    labels = {span.label for span in spans}
    still = {name for name in labels if name in (model.rest, EVERYDAY) or name.lower() == "rest"}
    at_rest = [d for cue, d in scored if cue in still]
    step_s = model.metadata.framing.step_s
    attempts = judge_attempts(replace(recording, spans=spans), still, decisions, step_s, joints)
    changes = transitions.changes(spans, recording.gaps, recording.rate)
    starts = transitions.start_delays(changes, still, decisions, recording.rate)
    return Score(
        name=recording.name,
        windows=len(scored),
        mean_recall=fmean(recall.values()) if recall else math.nan,
        wrong_motion=fmean(wrong) if wrong else math.nan,
        delivered=_mean(
            joint in joints(d.label)
            for cue, d in scored
            if cue not in still
            for joint in joints(cue)
        ),
        recall=recall,
        confusion={cue: dict(counts.most_common()) for cue, counts in confusion.items()},
        attempts=len(attempts),
        unjudged_attempts=sum(span.label not in still for span in spans) - len(attempts),
        clean_attempts=_mean(attempt.clean for attempt in attempts),
        spoiled_attempts=_mean(attempt.spoiled for attempt in attempts),
        rest_minutes=len(at_rest) * step_s / 60,
        bad_signal_minutes=sum(d.state == "bad_signal" for d in at_rest) * step_s / 60,
        stray_motion=_mean(d.speed > 0 for d in at_rest),
        false_start_list=transitions.false_starts(
            recording, [cue in still for cue in cued], decisions, step_s
        ),
        cue_delays_ms=[a.cue_to_motion_ms for a in attempts if a.cue_to_motion_ms is not None],
        start_delays_ms=[delay for delay in starts if delay is not None],
        missed_starts=starts.count(None),
        stop_delays_ms=transitions.stop_delays(changes, still, decisions, recording.rate),
    )


def combine(scores: Sequence[Score]) -> Score:
    """Each recording that has a share counts alike in it; the counts are summed."""
    classes = sorted({cue for each in scores for cue in each.recall})
    confusion = {
        cue: sum((Counter(each.confusion.get(cue, {})) for each in scores), Counter[str]())
        for cue in classes
    }
    cued = [each for each in scores if each.recall]
    return Score(
        name="all",
        windows=sum(each.windows for each in scores),
        mean_recall=fmean(each.mean_recall for each in cued) if cued else math.nan,
        wrong_motion=fmean(each.wrong_motion for each in cued) if cued else math.nan,
        delivered=_mean(each.delivered for each in scores),
        recall={c: fmean(each.recall[c] for each in scores if c in each.recall) for c in classes},
        confusion={cue: dict(counts.most_common()) for cue, counts in confusion.items()},
        attempts=sum(each.attempts for each in scores),
        unjudged_attempts=sum(each.unjudged_attempts for each in scores),
        clean_attempts=_mean(each.clean_attempts for each in scores),
        spoiled_attempts=_mean(each.spoiled_attempts for each in scores),
        rest_minutes=sum(each.rest_minutes for each in scores),
        bad_signal_minutes=sum(each.bad_signal_minutes for each in scores),
        stray_motion=_mean(each.stray_motion for each in scores),
        false_start_list=[start for each in scores for start in each.false_start_list],
        cue_delays_ms=[delay for each in scores for delay in each.cue_delays_ms],
        start_delays_ms=[delay for each in scores for delay in each.start_delays_ms],
        missed_starts=sum(each.missed_starts for each in scores),
        stop_delays_ms=[delay for each in scores for delay in each.stop_delays_ms],
    )


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
