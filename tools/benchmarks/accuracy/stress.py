"""Real recordings under trouble: a band that is moved in use, or not at all, and a lost channel."""

import argparse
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
    table_row,
)
from benchmarks.common import print_markdown
from myoctl import Recording
from myoctl.base.arrays import Floats
from myoctl.decoding.decoder import StreamDecoder
from myoctl.scoring.evaluation import score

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


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/bench stress", description=__doc__)
    parser.add_argument("--adapt", action="store_true", help="for the band that is moved")
    adapt, rows = parser.parse_args().adapt, []

    def add(results: dict[Subject, tuple[float, ...] | None], *titles: str) -> None:
        for index, title in enumerate(titles):
            figures = {subject: each[index] for subject, each in results.items() if each}
            rows.append(table_row(title, by_set(figures, float)))

    stages = ["Before", "After ten minutes of rest and one gesture", "Then turned by two"]
    add(for_each(partial(moved_band, adapt=adapt), RINGS), *stages)
    add(for_each(cost_of_aligning, UNMOVED), "Aligning: recall lost", "Delivered lost")
    add(for_each(lost_channel), "One flat channel: recall lost", "For the worst", "Wrong motion")
    print_markdown(["%", *SETS, "Mean"], rows)


if __name__ == "__main__":
    main()
