"""What a report opens with: whether the model will do, why, and what to do next."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from myoctl.base.arrays import Ints
from myoctl.base.wording import Command, Option, on_command_line
from myoctl.reports.markup import Markup, tag
from myoctl.reports.troubles import Troubles, summarise
from myoctl.scoring.evaluation import Score
from myoctl.training.validation import recalls

GOOD_MEAN, GOOD_CLASS = 0.85, 0.5  # recall; a calibration asks the same
MOST_WRONG, LEAST_DELIVERED = 0.05, 0.5
OFTEN = 0.1  # of all decisions, for a fault to come before anything else
HARMLESS = {"hum"}  # it is removed
MARKS = {"good": "✓", "unsure": "?", "poor": "!"}


UPDATE = Command("calibrate", Option("update"), bare=True)


class ReportVerdict(NamedTuple):
    grade: str  # a key of MARKS
    title: str
    reason: str
    next_step: str


def judge(
    classes: Sequence[str],
    total: Score,
    troubles: Sequence[Troubles],
    confusion: Ints | None,
    fitted: bool,
) -> ReportVerdict:
    """The first thing to mend. `fitted` says that the model learned from some of this signal."""
    for word, fault in summarise(troubles).items():
        if fault["share"] >= OFTEN and word not in HARMLESS:
            reason = f"The signal had a fault {fault['share']:.0%} of the time."
            return ReportVerdict("poor", "Mend the signal first", reason, fault["message"])
    if confusion is not None:
        return _of_training(dict(zip(classes, recalls(confusion).tolist(), strict=True)))
    if unknown := [name for name in total.recall if name not in classes]:
        reason = f"The model does not know {', '.join(unknown)}."
        names = on_command_line(Option("names"))  # only the commands write reports
        step = f"Teach it with myoctl update, or match the names with {names}."
        return ReportVerdict("unsure", "These are other gestures", reason, step)
    if total.recall and (shortfall := _shortfall(total.recall)):
        if fitted:
            return _of_training(total.recall)
        step = f"Update it with {UPDATE}. If that does not help, calibrate anew."
        return ReportVerdict("poor", "It needs an update", shortfall, step)
    if fitted:
        reason = "It fits the signal that it learned from, which is no test."
        step = "Try it with the limb paused, or run myoctl evaluate on a later recording."
        return ReportVerdict("unsure", "Not tested yet", reason, step)
    return _of_motion(total)


def of_unfinished(verdict: ReportVerdict) -> ReportVerdict:
    """A calibration that was cut short earns no praise. What is poor stays poor."""
    reason = f"The signal ended before the calibration did. {verdict.reason}"
    resume = Command("calibrate", Option("resume"), bare=True)
    step = f"Finish it with {resume}, on a device that is worn."
    return (
        verdict
        if verdict.grade == "poor"
        else ReportVerdict("unsure", "Not finished", reason, step)
    )


def _shortfall(recall: Mapping[str, float]) -> str:
    good = _mean(recall) >= GOOD_MEAN and min(recall.values()) >= GOOD_CLASS
    return "" if good else _recognised(recall)


def _of_training(recall: Mapping[str, float]) -> ReportVerdict:
    if shortfall := _shortfall(recall):
        weak = ", ".join(name for name, share in recall.items() if share < GOOD_MEAN)
        step = f"Record {weak} again, making more of what sets each apart, or leave one out."
        return ReportVerdict("poor", "Not good enough yet", shortfall, step)
    step = "Try it with care, and run myoctl evaluate on a later day to see how it lasts."
    return ReportVerdict("good", "Ready to try", _recognised(recall), step)


def _of_motion(total: Score) -> ReportVerdict:
    if total.recall and total.wrong_motion > MOST_WRONG:
        reason = f"The limb would make a wrong motion {total.wrong_motion:.0%} of the time."
        step = f"Update it with {UPDATE}, or ask more certainty with myoctl tune."
        return ReportVerdict("poor", "Too many wrong motions", reason, step)
    if (stray := total.stray_motion or 0) > MOST_WRONG:
        reason = f"The limb would move for {stray:.0%} of the time that it should keep still."
        ignore = Command("update", Option("ignore"), bare=True)
        step = f"Teach it to ignore such movement, with {ignore}."
        return ReportVerdict("poor", "It moves when it should not", reason, step)
    if total.delivered is not None and total.delivered < LEAST_DELIVERED:
        reason = f"The limb would make only {total.delivered:.0%} of the motion that was meant."
        step = f"Update it with {UPDATE}, at the force that you use day to day."
        return ReportVerdict("poor", "It holds back too often", reason, step)
    if not total.recall:
        reason = f"The limb would move for {stray:.1%} of this everyday movement."
        return ReportVerdict("good", "It keeps still", reason, "Evaluate it on gestures too.")
    reason = f"{_recognised(total.recall)} Wrong motion is {total.wrong_motion:.1%}."
    return ReportVerdict(
        "good", "It holds up", reason, "Keep using it, and update it if control slips."
    )


def _mean(recall: Mapping[str, float]) -> float:
    return sum(recall.values()) / len(recall)


def _recognised(recall: Mapping[str, float]) -> str:
    weakest = min(recall, key=lambda name: recall[name])
    but = f" The weakest is {weakest}, at {recall[weakest]:.0%}." * (recall[weakest] < GOOD_MEAN)
    return f"Its classes are recognised {_mean(recall):.0%} of the time.{but}"


def draw(verdict: ReportVerdict, simulated: bool) -> Markup:
    title = verdict.title + ", on the simulated arm" * simulated
    return tag(
        "div",
        tag("h2", tag("i", MARKS[verdict.grade], aria_hidden="true"), title),
        tag("p", verdict.reason),
        tag("p", tag("b", "Next: "), verdict.next_step),
        id="verdict",
        class_=verdict.grade,
    )
