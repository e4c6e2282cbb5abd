"""Real recordings under trouble: a band moved in use, a lost channel, an unknown gesture; and
what a short `update` wins back."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from statistics import fmean

import numpy as np

from benchmarks.accuracy.subjects import (
    SETS,
    Subject,
    by_set,
    for_each,
    score_all,
    split_repetitions,
    table_row,
)
from benchmarks.common import print_markdown
from myoctl import Recording
from myoctl.base.arrays import Floats
from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.offline import decode
from myoctl.scoring.evaluation import cues, score
from myoctl.training.update import update

RINGS = SETS[1:]
UNMOVED = ["3dc", "intensity"]
IDLE_S = 600


def repetition(recording: Recording, label: str) -> Floats:
    span = next(span for span in recording.spans if span.label == label)
    return recording.samples[span.start : span.stop]


def moved_band(subject: Subject, adapt: bool) -> tuple[float, float, float]:
    """Recall at first; after ten minutes of rest and one gesture; and after the band is then
    turned by two electrodes and each gesture is made once."""
    decoder, recording = StreamDecoder(subject.train(), adapt=adapt), subject.recordings("test")[-1]
    labels = sorted({span.label for span in recording.spans})
    turned = replace(recording, samples=np.roll(recording.samples, 2, axis=1))
    cycle = np.concatenate([repetition(recording, "rest"), repetition(recording, labels[0])])
    idle = np.resize(cycle, (round(IDLE_S * recording.rate), cycle.shape[1]))

    def recall(played: Recording, *before: Floats) -> float:
        decoder.reset()
        for samples in before:
            decoder.push(samples)
        decoder.mark_gap()
        decisions = decoder.push(played.samples)
        start = sum(map(len, before))
        decisions = [replace(each, sample=each.sample - start) for each in decisions]
        return score(decoder.model, played, decisions).mean_recall

    def one_pass(source: Recording) -> Floats:
        return np.concatenate([repetition(source, label) for label in labels])

    settled = one_pass(recording)
    return (
        recall(recording, settled),
        recall(recording, settled, idle),
        recall(turned, settled, idle, one_pass(turned)),
    )


def cost_of_aligning(subject: Subject) -> tuple[float, float]:
    """Recall and delivered without alignment, less those with it, on a band that has not moved."""
    model, tests = subject.train(), subject.recordings("test")
    fixed, free = (score_all(StreamDecoder(model, align=each), tests) for each in (False, True))
    return fixed.mean_recall - free.mean_recall, (fixed.delivered or 0) - (free.delivered or 0)


def lost_channel(subject: Subject) -> tuple[float, float, float]:
    """The recall lost to a flat channel: on average, for the worst one, and its wrong motion."""
    decoder, tests = StreamDecoder(subject.train()), subject.recordings("test")[-2:]
    whole = score_all(decoder, tests).mean_recall
    masks = 1 - np.eye(len(decoder.model.channels))
    scores = [score_all(decoder, [replace(r, samples=r.samples * m) for r in tests]) for m in masks]
    costs = [whole - each.mean_recall for each in scores]
    return fmean(costs), max(costs), fmean(each.wrong_motion for each in scores)


def updated(subject: Subject) -> tuple[float, float] | None:
    """Recall on the rest of a day, before and after an update with its first repetitions."""
    if subject.set == "kaufmann":
        return None  # one repetition a file
    model, before, after = subject.train(), [], []
    for recording in subject.recordings("test"):
        first, others = split_repetitions(recording, lambda number: number == 0)
        before.append(score_all(StreamDecoder(model), [others]).mean_recall)
        after.append(score_all(StreamDecoder(update(model, [first]).model), [others]).mean_recall)
    return fmean(before), fmean(after)


def unknown_gesture(
    subject: Subject, decoder_from: Callable[[list[Recording]], StreamDecoder] | None = None
) -> float:
    """The share of a gesture's windows that move the limb, when it was left out of training."""
    training, test = subject.recordings("train"), subject.recordings("test")[-1]
    shares = []
    for label in sorted({span.label for span in test.spans} - {"rest"}):
        kept = [replace(r, spans=[s for s in r.spans if s.label != label]) for r in training]
        decoder = (
            decoder_from(kept) if decoder_from else StreamDecoder(subject.train(recordings=kept))
        )
        decisions = list(decode(decoder, test))
        cued = zip(cues(decoder.model, test, decisions), decisions, strict=True)
        shares.append(fmean(decision.speed > 0 for cue, decision in cued if cue == label))
    return fmean(shares)


def main() -> None:
    rows = []

    def add(results: dict[Subject, tuple[float, ...] | None], *titles: str) -> None:
        for index, title in enumerate(titles):
            figures = {subject: each[index] for subject, each in results.items() if each}
            rows.append(table_row(title, by_set(figures, float)))

    for adapt, name in [(False, "Frozen"), (True, "`--adapt`")]:
        stages = ["before", "after ten minutes of rest and one gesture", "then turned by two"]
        add(for_each(partial(moved_band, adapt=adapt), RINGS), *(f"{name}: {s}" for s in stages))
    add(for_each(cost_of_aligning, UNMOVED), "Aligning: recall lost", "Delivered lost")
    add(for_each(lost_channel), "One flat channel: recall lost", "For the worst", "Wrong motion")
    add(for_each(updated), "Before `update`", "After `update`")
    rows.append(table_row("Unknown gesture: moves", by_set(for_each(unknown_gesture), float)))
    print_markdown(["%", *SETS, "Mean"], rows)


if __name__ == "__main__":
    main()
