"""From a finished recording to a model, with plain advice."""

from dataclasses import dataclass, replace

import numpy as np

from myoctl.base.arrays import Ints
from myoctl.base.errors import InputError
from myoctl.calibration.plan import Plan
from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.offline import decode
from myoctl.model.file import FrozenModel
from myoctl.recordings.recording import Recording
from myoctl.scoring.evaluation import score
from myoctl.training import validation
from myoctl.training.choice import choose
from myoctl.training.dataset import Progress, no_progress
from myoctl.training.everyday import EVERYDAY
from myoctl.training.train import train
from myoctl.training.update import update

GOOD_MEAN, GOOD_CLASS = 0.85, 0.5  # recall


@dataclass(frozen=True)
class Verdict:
    model: FrozenModel
    confusion: Ints | None  # cross-validated, where there are repetitions enough
    recall: float
    good: bool
    confused: list[str]  # the classes worth recording again
    advice: list[str]
    facts: list[str]  # the recipe that was chosen, and what was taught
    cut_short: bool = False  # the stream ended before the last cue did


def judge(
    recording: Recording | None,
    plan: Plan,
    base: FrozenModel | None,
    progress: Progress = no_progress,
) -> Verdict:
    have = {span.label for span in recording.spans} if recording else set()
    if not recording or set(plan.classes) - have:
        missing = ", ".join(repr(name) for name in plan.classes if name not in have)
        raise InputError(f"No repetition of {missing} could be used. Mend what was named above.")
    facts = []
    if base:
        model, validated = update(base, [recording], plan.rest).model, None
    else:
        recipe = plan.recipe
        if plan.changes_to_chosen is not None:
            choice = choose([recording])
            recipe, facts = choice.load(plan.changes_to_chosen), [str(choice)]
        training = train([recording], recipe, plan.rest, progress, plan.guess_rest)
        model, validated = training.model, training.confusion
    if EVERYDAY in have:
        facts.append(describe_ignored(model))
    confusion = _own_confusion(model, gestures_of(recording)) if validated is None else validated
    shown = confusion.sum(axis=1) > 0
    recalls = confusion.diagonal()[shown] / confusion.sum(axis=1)[shown]
    pairs = validation.confusable(confusion, model.classes)
    return Verdict(
        model=model,
        confusion=validated,
        recall=float(recalls.mean()),
        good=bool(recalls.mean() >= GOOD_MEAN and recalls.min() >= GOOD_CLASS),
        confused=[c for c in plan.classes if any(c in pair[:2] for pair in pairs)],
        advice=_advice(pairs, model.rest),
        facts=facts,
    )


def gestures_of(recording: Recording) -> Recording:
    return replace(recording, spans=[span for span in recording.spans if span.label != EVERYDAY])


def describe_ignored(model: FrozenModel) -> str:
    if seconds := model.metadata.everyday_s:
        return f"It has learned to ignore {seconds:.0f} s of everyday movement."
    return "It has learned no everyday movement to ignore."


def _own_confusion(model: FrozenModel, recording: Recording) -> Ints:
    """On the very windows that it learned from: a ceiling, which only a bad model misses."""
    counts = score(model, recording, list(decode(StreamDecoder(model), recording))).confusion
    return np.array([[counts.get(a, {}).get(b, 0) for b in model.classes] for a in model.classes])


def _advice(pairs: list[tuple[str, str, float]], rest: str | None) -> list[str]:
    advice: dict[frozenset[str], str] = {}
    for cued, taken, share in pairs:
        remedy = (
            "Let the arm go fully slack at rest, and make the motion firmer."
            if rest in (cued, taken)
            else "Exaggerate what differs between them, move an electrode over a muscle that only "
            "one of them uses, or drop one."
        )
        advice.setdefault(
            frozenset([cued, taken]),
            f"{cued} is taken for {taken} {share:.0%} of the time. {remedy}",
        )
    return list(advice.values())
