"""What the real decoder hands its start rule in each trial: a row for each motion of each window.

The inputs do not depend on the network, so one decoding serves any number of fits.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from benchmarks.accuracy.subjects import Subject, classes_of
from fitting.trials import Trial, trials
from myoctl.base.arrays import Bools, Floats, Ints
from myoctl.decoding.decoder import StreamDecoder
from myoctl.messages.decision import Decision
from myoctl.model.rules import current
from myoctl.model.start_rule import input_names
from myoctl.scoring.attempts import MARGIN_S, fair_attempts
from myoctl.scoring.evaluation import cues, joints_of

Singles = NDArray[np.float32]
# Each of the others, and more that were tried, gained nothing on people who were left out.
FOLLOWED = [
    "odds",
    "odds_today",
    "misfit",
    "weakness",
    "reach",
    "lead_on_turned",
    "strangeness",
    "effort",
    "pattern",
]
ALL_INPUTS = input_names(current().start.spans_s)
INPUTS = [
    *(f"{kind}_{sign}" for kind in ("soft", "mean") for sign in FOLLOWED),
    *(f"soft_{sign}" for sign in ("run_misfit", "own_effort", "known", "unseen", "displacement")),
    *("recent_odds", "paired", "step_s", "run", "first"),
    *(name for name in ALL_INPUTS if name.startswith("effort_before")),
    *(f"{name}_{span}s" for name in ("changes", "unclear", "any_held") for span in (1, 3, 10)),
    *(f"{name}_{span}s" for name in ("named", "clear", "held") for span in (0.3, 1, 3, 10)),
]


@dataclass(frozen=True)
class Rows:
    """By trial, then by motion, then by time. Each array has an entry for every row."""

    inputs: Singles
    trial: Ints
    follows: Bools  # is the row before it the same motion, one window earlier?
    scored: Bools  # does its window lie wholly in one label?
    right: Bools  # was this motion cued there?
    firm: Bools  # would it have a speed?
    attempt: Ints  # its number within the trial, or -1
    since_cue_s: Floats  # within an attempt; negative for any motion but the one that was tried


@dataclass(frozen=True)
class Trials:
    """Each array has an entry for every trial."""

    set: NDArray[np.str_]
    person: NDArray[np.str_]
    role: NDArray[np.str_]
    variant: NDArray[np.str_]
    step_s: Floats
    windows: Ints  # that are scored
    motions: Ints  # that those cue
    attempts: Ints


def observe(subject: Subject) -> tuple[Rows, Trials]:
    return join([_observe(subject, trial) for trial in trials(subject)])


def join(parts: Sequence[tuple[Rows, Trials]]) -> tuple[Rows, Trials]:
    def columns(kind: type[Rows] | type[Trials], side: int) -> list[NDArray[np.generic]]:
        return [np.concatenate([getattr(p[side], f.name) for p in parts]) for f in fields(kind)]

    rows, each = Rows(*columns(Rows, 0)), Trials(*columns(Trials, 1))  # type: ignore[arg-type]
    before = np.cumsum([0, *(len(part[1].set) for part in parts[:-1])])
    rows.trial[:] += np.repeat(before, [len(part[0].trial) for part in parts])
    return rows, each


def _observe(subject: Subject, trial: Trial) -> tuple[Rows, Trials]:
    model, recording = trial.model, trial.recording
    decoder, decisions = StreamDecoder(model), list[Decision]()
    history = classes_of(decoder).policy.rule.history  # type: ignore[union-attr]
    given, asked, seen = history.inputs, [], []

    def noting(motion: int, *arguments: object) -> Floats:
        inputs: Floats = given(motion, *arguments)  # type: ignore[arg-type]
        asked.append((motion, len(decisions)))
        seen.append(inputs.astype(np.float32))
        return inputs

    history.inputs = noting  # type: ignore[method-assign]
    efforts = []
    for decision in decoder.decisions(recording.samples):
        decisions.append(decision)
        efforts.append(decoder.levels.mean() * (decision.state != "bad_signal"))
    motion, window = np.array(asked, dtype=np.intp).reshape(-1, 2).T
    order = np.lexsort((window, motion))
    order = order[np.array(efforts)[window[order]] > 0]
    motion, window = motion[order], window[order]

    names, cued = model.metadata.motions.names, cues(model, recording, decisions)
    joints = [joints_of(model, cue) - {"rest"} for cue in cued]
    ends = np.array([decision.sample for decision in decisions])[window] / recording.rate
    attempt, since = np.full(len(window), -1), np.zeros(len(window))
    tried = fair_attempts(recording, {"rest"}) if trial.role == "six sets" else []
    for number, span in enumerate(tried):
        cue_s = span.start / recording.rate - MARGIN_S
        inside = (ends > cue_s) & (ends <= span.stop / recording.rate + MARGIN_S)
        own = np.array(names)[motion[inside]] == span.label
        attempt[inside], since[inside] = number, (ends[inside] - cue_s) * np.where(own, 1, -1)
    inputs = np.reshape(seen, (-1, len(ALL_INPUTS))).astype(np.float32)[order]
    rows = Rows(
        inputs=inputs[:, [ALL_INPUTS.index(name) for name in INPUTS]],
        trial=np.zeros(len(window), dtype=np.intp),
        follows=(np.diff(motion, prepend=-1) == 0) & (np.diff(window, prepend=-2) == 1),
        scored=np.array([cue is not None for cue in cued])[window],
        right=np.array([names[m] in joints[w] for m, w in zip(motion, window, strict=True)], bool),
        firm=np.array(efforts)[window] > model.metadata.effort.floor,
        attempt=attempt,
        since_cue_s=since,
    )
    about = (
        subject.set,
        subject.folder.name,
        trial.role,
        trial.variant,
        model.metadata.framing.step_s,
    )
    counts = sum(cue is not None for cue in cued), sum(map(len, joints)), len(tried)
    return rows, Trials(*(np.array([each]) for each in (*about, *counts)))
