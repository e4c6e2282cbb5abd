"""A day's life, with no flags and through the real `Decoder`: the morning, everyday activity with
and without teaching, and bands and days that really changed."""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import replace
from statistics import fmean

import numpy as np

from benchmarks.accuracy import baselines
from benchmarks.accuracy.subjects import Subject, for_each, score_all
from benchmarks.accuracy.wearer import Figures, delivered_as_motion, print_results
from benchmarks.common import LIBEMG, Peer, data_set
from myoctl import Recording, Span, read_recording
from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.offline import decode
from myoctl.model.file import FrozenModel
from myoctl.scoring.evaluation import cues
from myoctl.training.everyday import as_everyday

ACTIVITIES = ["walk", "type", "phone", "write", "other"]
MORNING_S, TAUGHT_S, SCORED_S, TURN = 20, 6, 90, 3


def morning(subject: Subject) -> Figures:
    """The first seconds of the second visit are rest. The band is put on in each turn."""
    rest, figures = subject.recordings("test")[0], {}
    samples = rest.samples[: round(MORNING_S * rest.rate)]
    for recipe in (None, "default", "hudgins"):
        model = subject.train(recipe)
        turns = [StreamDecoder(model).push(np.roll(samples, by, 1)) for by in range(8)]
        worst = max(fmean(decision.speed > 0 for decision in each) for each in turns)
        figures[f"Motion in the worst turn, {recipe or 'no recipe'}, %"] = 100 * worst
    return {**figures}


def everyday(subject: Subject) -> Figures:
    model, activities = subject.train(), [_test(subject, name) for name in ACTIVITIES]
    lesson = np.vstack([each.samples[: round(TAUGHT_S * each.rate)] for each in activities])
    lessons = [*subject.recordings("train"), as_everyday(replace(activities[0], samples=lesson))]
    taught, later = subject.train(recordings=lessons), [_last(each) for each in activities]
    other_days = Subject("position", data_set("position") / subject.folder.name).recordings("test")
    figures: Figures = {
        "False starts a minute": _false_starts(model, activities),
        "The same, taught": _false_starts(taught, later),
        "Under a turned band, untaught": _false_starts(model, [_turned(each) for each in later]),
        "Under a turned band, taught": _false_starts(taught, [_turned(each) for each in later]),
    }
    for title, tests in {
        "`gestures`": [_test(subject, "gestures")],
        "`amid`": [_test(subject, "amid")],
        "other days and postures": other_days,
    }.items():
        for which, each in (("", model), (", taught", taught)):
            share = delivered_as_motion(StreamDecoder(each), tests)
            figures[f"Delivered, {title}{which}, %"] = 100 * share
    return figures


def changed(subject: Subject) -> Figures:
    decoder, tests, wrong = StreamDecoder(subject.train()), subject.recordings("test"), []
    for test in tests:
        decisions = list(decode(decoder, test))
        cued = zip(cues(decoder.model, test, decisions), decisions, strict=True)
        wrong.append(fmean(d.speed > 0 and d.label != cue for cue, d in cued if cue is not None))
    delivered = delivered_as_motion(decoder, tests)
    return {"Wrong motion, %": 100 * fmean(wrong), "Delivered, %": 100 * delivered}


def libemg(subject: Subject) -> Figures:
    tests = [_test(subject, name) for name in (*ACTIVITIES, "gestures")]
    figures: Figures = {}
    for setting, (starts, delivered) in baselines.libemg_everyday(subject, tests).items():
        figures[f"LibEMG, {setting}: false starts a minute"] = starts
        figures[f"LibEMG, {setting}: delivered, `gestures`, %"] = 100 * delivered
    return figures


def _test(subject: Subject, name: str) -> Recording:
    return read_recording(subject.folder / "test" / f"{name}.edf")


def _last(activity: Recording) -> Recording:
    samples = activity.samples[-round(SCORED_S * activity.rate) :]
    return replace(activity, samples=samples, spans=[Span(0, len(samples), "rest")])


def _turned(recording: Recording) -> Recording:
    return replace(recording, samples=np.roll(recording.samples, TURN, 1))


def _false_starts(model: FrozenModel, activities: Sequence[Recording]) -> float:
    scores = [score_all(StreamDecoder(model), [each]) for each in activities]
    return fmean(each.false_starts_per_minute or 0 for each in scores)


PARTS: dict[str, tuple[Callable[[Subject], Figures], list[str]]] = {
    "morning": (morning, ["visits"]),
    "everyday": (everyday, ["everyday"]),
    "changed": (changed, ["turned", "days"]),
    "libemg": (libemg, ["everyday"]),
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/bench daily", description=__doc__)
    parser.add_argument("--parts", nargs="+", default=list(PARTS), choices=PARTS)
    parser.add_argument("--subjects", action="store_true", help="also print each one's figures")
    args = parser.parse_args()
    for part in args.parts:
        if part == "libemg":
            with Peer(LIBEMG):
                pass  # installs it, before the workers all try to
        print_results(for_each(*PARTS[part]), args.subjects or part == "morning")


if __name__ == "__main__":
    main()
