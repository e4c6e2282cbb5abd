"""From a finished recording to a model, with plain advice."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from myoctl.base.arrays import Floats, Ints
from myoctl.base.errors import InputError
from myoctl.base.wording import Command, Remedy, Text
from myoctl.calibration.plan import Plan
from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.offline import decode
from myoctl.model.file import FrozenModel
from myoctl.recordings.recording import Recording
from myoctl.reports.markup import percent
from myoctl.reports.verdict import GOOD_CLASS, GOOD_MEAN
from myoctl.training import validation
from myoctl.training.choice import choose
from myoctl.training.dataset import Progress, no_progress
from myoctl.training.everyday import EVERYDAY
from myoctl.training.retraining import needs_retraining
from myoctl.training.train import Training, train
from myoctl.training.update import UNCHECKED, Update, update

MOST_ADVICE = 5  # pairs of classes
LABELS = {
    "agreed": "The labels agree with the model before.",
    "unchecked": UNCHECKED,
    "overruled": "The labels disagree with the model before. Try each gesture with care.",
}
RETRAIN = (
    "The frozen projection no longer suits these classes. Training again would be clearly better."
    + Remedy("Give " + Command("train") + " all your recordings, the oldest first")
)


@dataclass(frozen=True)
class Verdict:
    model: FrozenModel
    confusion: Ints | None  # cross-validated, where there are repetitions enough
    recall: float | None  # None where no gesture was shown
    good: bool
    confused: list[str]  # the classes worth recording again
    advice: list[Text]
    facts: list[Text]  # the recipe that was chosen, and what was taught
    cut_short: bool = False  # the stream ended before the last cue did
    taught: str = ""  # what it learned, where that was only what to ignore

    @property
    def quality(self) -> str:
        return "POOR" if not self.good else "UNFINISHED" if self.cut_short else "good"

    @property
    def headline(self) -> str:
        if self.recall is None:
            return self.taught
        if self.confusion is None:
            kind = "Recall on the windows that it learned from, which flatters it"
        else:
            kind = "Cross-validated mean recall"
        return f"{kind}: {percent(self.recall)}. This model is {self.quality}."


def judge(
    recording: Recording | None,
    plan: Plan,
    base: FrozenModel | None,
    progress: Progress = no_progress,
    force: bool = False,
) -> Verdict:
    """Raises `Mislabelled` for an update whose labels look wrong, unless `force` is on."""
    have = {span.label for span in recording.spans} if recording else set()
    if base and not plan.classes:
        if not recording:
            raise InputError("The moving about was not finished, so nothing was learned.")
        return judge_ignoring(base, update(base, [recording]).model, [recording])
    if not recording or set(plan.classes) - have:
        missing = ", ".join(repr(name) for name in plan.classes if name not in have)
        raise InputError(f"No repetition of {missing} could be used. Mend what was named above.")
    facts: list[Text] = []
    postures = len(plan.postures) or 1
    if base:
        result = update(base, [recording], plan.rest, force, postures)
        verdict = judge_update(result)
    else:
        recipe = plan.recipe
        if plan.changes_to_chosen is not None:
            choice = choose([recording])
            recipe, facts = choice.load(plan.changes_to_chosen), [choice.message]
        verdict = judge_training(
            train([recording], recipe, plan.rest, progress, plan.guess_rest, postures, plan.classes)
        )
    if EVERYDAY in have:
        facts.append(describe_ignored(verdict.model))
    confused = [name for name in plan.classes if name in verdict.confused]
    return replace(verdict, facts=facts + verdict.facts, confused=confused)


def judge_training(training: Training) -> Verdict:
    if training.confusion is not None:
        return _verdict(training.model, training.confusion, validated=True)
    own = _own_confusion(training.model, training.features, training.classes)
    return _verdict(training.model, own, validated=False)


def judge_update(update: Update) -> Verdict:
    """For one that showed some class."""
    own = _own_confusion(update.model, update.shown.features, update.shown.classes)
    verdict = _verdict(update.model, own, validated=False)
    advice = verdict.advice + [RETRAIN] * needs_retraining(update)
    return replace(verdict, advice=advice, facts=[LABELS[update.labels]] * bool(update.updated))


def judge_ignoring(base: FrozenModel, model: FrozenModel, shown: Sequence[Recording]) -> Verdict:
    """For an update that showed no class. It is good unless it is seen not to help."""
    learned_s = model.metadata.everyday_s - base.metadata.everyday_s
    before_s, after_s = (_seconds_moving(each, shown) for each in (base, model))
    good = learned_s > 0 and (after_s < before_s or not after_s)
    if learned_s > 0:
        taught = f"It has learned to ignore {max(learned_s, 1):.0f} s of everyday movement"
        taught += "." if good else ", but not the part that moved the limb."
    else:
        taught = "It found nothing in that which it could learn to ignore."
    replayed = (
        f"Played again, that movement moves the limb for {after_s:.1f} s, and did for "
        f"{before_s:.1f} s before. New movement may still move it."
    )
    facts: list[Text] = [replayed] if before_s or after_s else []
    return Verdict(model, None, None, good, confused=[], advice=[], facts=facts, taught=taught)


def _seconds_moving(model: FrozenModel, recordings: Sequence[Recording]) -> float:
    decoder = StreamDecoder(model)
    moving = sum(bool(d.motions) for each in recordings for d in decode(decoder, each))
    return moving * model.metadata.framing.step_s


def _verdict(model: FrozenModel, confusion: Ints, validated: bool) -> Verdict:
    shown = confusion.sum(axis=1) > 0
    recalls = confusion.diagonal()[shown] / confusion.sum(axis=1)[shown]
    pairs = validation.confusable(confusion, model.classes)
    return Verdict(
        model=model,
        confusion=confusion if validated else None,
        recall=float(recalls.mean()),
        good=bool(recalls.mean() >= GOOD_MEAN and recalls.min() >= GOOD_CLASS),
        confused=[c for c in model.classes if any(c in pair[:2] for pair in pairs)],
        advice=_advice(pairs, model.rest),
        facts=[],
    )


def describe_ignored(model: FrozenModel) -> str:
    if seconds := model.metadata.everyday_s:
        return f"It has learned to ignore {seconds:.0f} s of everyday movement."
    return "It has learned no everyday movement to ignore."


def _own_confusion(model: FrozenModel, features: Floats, classes: Ints) -> Ints:
    """On the very windows that it learned from: a ceiling, which only a bad model misses."""
    decided = model.run(features)[1].argmax(axis=1)
    return validation.confusion_matrix(classes, decided, len(model.classes))


def _advice(pairs: list[tuple[str, str, float]], rest: str | None) -> list[Text]:
    advice: dict[frozenset[str], Text] = {}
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
    return list(advice.values())[:MOST_ADVICE]
