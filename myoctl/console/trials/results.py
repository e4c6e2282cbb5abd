"""A test's result as it is stored, its figures, and its CSV."""

import csv
import io
import statistics
from collections.abc import Iterable, Sequence
from typing import Any, Literal

from msgspec import Struct

from myoctl.base.spreadsheet import inert
from myoctl.console.trials.design import Rules, Task
from myoctl.console.trials.scoring import Figures, ScoredTrial, Step, replay

METHOD = (
    "Time is the count of decisions times their period; no window's length is added. Void trials "
    "enter no figure. Failed trials enter the completion rate, the overshoots, the accuracy and "
    "the selection time, and no other mean. "
)
CLOCKS = {
    "motion": "The clock starts at the first motion, which must come within the limit too.",
    "reach": "The clock starts when the limb is freed. The limit includes the dwell, and the "
    "completion time does not. The shortest path is the straight line to the target's centre.",
}


class Trial(Struct, frozen=True):
    task: Task
    steps: list[Step]


class Result(Struct, frozen=True, kw_only=True):
    """docs/console.md describes the file. It holds no figure, so none can go out of date."""

    format: Literal[1] = 1
    started: str  # ISO 8601, with the offset from UTC
    finished: bool
    simulated: bool
    model: str
    decoding: dict[str, Any]  # the policy, the daemon's own settings, and the tuning
    method: str
    rules: Rules
    trials: list[Trial]

    def scored_trials(self) -> list[ScoredTrial]:
        return [replay(self.rules, trial.task, trial.steps) for trial in self.trials]


def method_of(rules: Rules) -> str:
    return METHOD + CLOCKS["motion" if rules.kind == "motion" else "reach"]


def summarise(trials: Sequence[ScoredTrial]) -> Figures:
    """The mean of each figure, over the trials that have it."""
    valid = [trial for trial in trials if trial.outcome != "void"]
    rows = [trial.figures() for trial in valid]
    summary: Figures = {
        "trials": len(valid),
        "void": len(trials) - len(valid),
        "completion_rate": _mean(trial.outcome == "completed" for trial in valid),
    }
    summary |= {name: _mean(row[name] for row in rows) for name in (rows[0] if rows else ())}
    if summary.pop("difficulty_bits", None):
        summary["fit_r2"] = _fit(rows)
    return summary


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return statistics.fmean(known) if known else None


def _fit(rows: Sequence[Figures]) -> float | None:
    """R² of the mean movement time against difficulty. A line through two points says nothing."""
    times: dict[float, list[float]] = {}
    for row in rows:
        if row["completion_s"] and row["difficulty_bits"]:
            times.setdefault(row["difficulty_bits"], []).append(row["completion_s"])
    means = [statistics.fmean(each) for each in times.values()]
    if len(means) < 3 or max(means) - min(means) < 1e-9:
        return None
    return statistics.correlation(list(times), means) ** 2


def trials_csv(results: Iterable[Result]) -> bytes:
    """A row for each trial, with what tells the results apart."""
    rows = []
    for result in results:
        rules = result.rules
        facts = {
            "started": result.started,
            "test": rules.kind,
            "variant": rules.variant,
            "finished": result.finished,
            "simulated": result.simulated,
            "model": result.model,
            "period_s": rules.period_s,
            "limit_s": rules.limit_s,
            "hold_s": rules.hold_s,
            "top_speed": rules.top_speed or None,
            "seed": rules.seed,
        }
        for number, trial in enumerate(result.scored_trials(), 1):
            task, outcome = trial.task, trial.outcome
            asked = {"trial": number, "task": _describe(rules, task), "width": task.width or None}
            figures = trial.figures() if outcome != "void" else {}
            rows.append(facts | asked | {"outcome": outcome} | figures)
    return _csv(rows)


def decisions_csv(result: Result) -> bytes:
    """A row for each motion of each decision, and one for a decision with none."""
    period_s = result.rules.period_s
    return _csv(
        [
            {"trial": n, "time_s": k * period_s, "state": step.state, "motion": name, "speed": v}
            for n, trial in enumerate(result.trials, 1)
            for k, step in enumerate(trial.steps, 1)
            for name, v in (step.motions or {"": 0.0}).items()
        ]
    )


def _describe(rules: Rules, task: Task) -> str:
    moves = zip(rules.joints, task.start, task.target, strict=True)
    return task.cue or "; ".join(
        f"{joint.positive if b > a else joint.negative} {abs(b - a):g}"
        for joint, a, b in moves
        if a != b
    )


def _csv(rows: Sequence[dict[str, Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in rows for name in row)))
    writer.writeheader()
    writer.writerows({name: _cell(value) for name, value in row.items()} for row in rows)
    return text.getvalue().encode("utf-8-sig")  # by its mark, a spreadsheet knows it for UTF-8


def _cell(value: object) -> object:
    if isinstance(value, str):
        return inert(value)
    return round(value, 4) if isinstance(value, float) else value
