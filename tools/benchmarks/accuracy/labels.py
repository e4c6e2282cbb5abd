"""How often `update` refuses wrong labels by name, and right ones by mistake.

Each test file's first repetitions make an update. Name sets to run only those. --constants also
chooses the margin for an exchange with each subject left out in turn.
"""

import sys
from collections import defaultdict
from dataclasses import replace
from functools import partial
from itertools import combinations
from operator import methodcaller
from statistics import fmean

import numpy as np

from benchmarks.accuracy.subjects import Subject, by_set, for_each
from benchmarks.common import print_markdown
from myoctl import Recording
from myoctl.model.file import FrozenModel
from myoctl.training import dataset, mislabelling, sessions
from myoctl.training.band import Band
from myoctl.training.everyday import everyday_rows
from myoctl.training.sessions import Shown

SETS = ["kanoga", "visits", "shift", "position", "kaufmann", "posture"]
MARGINS = [0.2, 0.25, 0.3, 0.4, 0.5]
EXCHANGED, HONEST = "Exchanged: both named", "Honest: refused"
Shares = dict[str, float]


def windows(model: FrozenModel, recording: Recording) -> Shown:
    metadata, function = model.metadata, dataset.features_and_effort(model.extractor())
    rows, _ = dataset.measure(
        [recording], metadata.framing, metadata.health, function, hum=metadata.hum
    )
    efforts, floor = rows.values[:, -1], metadata.effort.floor
    everyday = everyday_rows([recording], rows.repetitions, efforts, model.rest, floor)
    known = np.isin(rows.labels, model.classes)
    return sessions.gather([recording], rows.where(known & ~everyday), model.classes)


def repetition(shown: Shown, which: int) -> Shown:
    chosen = [shown.repetitions[shown.classes == k][which] for k in np.unique(shown.classes)]
    return shown.where(np.isin(shown.repetitions, chosen))


def made_instead(first: Shown, last: Shown, cued: int, made: int) -> Shown:
    """The first repetitions, with another repetition of `made` for that of `cued`."""
    other = last.where(last.classes == made)
    parts = first.where(first.classes != cued), replace(other, classes=0 * other.classes + cued)
    return Shown(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


def outcomes(model: FrozenModel, files: list[Shown], every_kind: bool) -> Shares:
    metadata, names, rest = model.metadata, model.classes, model.metadata.rest_index
    ring = metadata.home is not None
    band = Band(
        model.class_means, model.covariance, metadata.typical_distance, model.extractor(), ring
    )

    def named(shown: Shown) -> set[int]:
        mistakes = mislabelling.check_labels(shown, band, metadata)[0]
        return {names.index(name) for mistake in mistakes for name in mistake.classes}

    found = defaultdict(list)
    for shown in files:
        first, last = repetition(shown, 0), repetition(shown, -1)
        present = np.unique(shown.classes).tolist()
        for a, b in combinations(present, 2):
            exchanged = np.select([first.classes == a, first.classes == b], [b, a], first.classes)
            found[EXCHANGED].append({a, b} <= named(replace(first, classes=exchanged)))
        found[HONEST].append(bool(named(first)))
        found["The same, of whole files"].append(bool(named(shown)))
        found["The same, of last repetitions"].append(bool(named(last)))
        if not every_kind:
            continue
        found["Honest: not checked"].append(not mislabelling.check_labels(first, band, metadata)[1])
        gestures = [k for k in present if k != rest]
        for cued, made in zip(gestures, np.roll(gestures, 1), strict=True):
            if len(set(shown.repetitions)) > len(present):
                twice = made_instead(first, last, cued, made)
                found["One gesture for two cues: named"].append(cued in named(twice))
            if rest is not None and rest in present:
                slack = made_instead(first, last, cued, rest)
                found["No contraction: named"].append(cued in named(slack))
    return {title: fmean(values) for title, values in found.items()}


def measure(margins: list[float], subject: Subject) -> dict[float | None, Shares]:
    model, shipped = subject.train(), mislabelling.EXCHANGE
    files = [windows(model, recording) for recording in subject.recordings("test")]
    results: dict[float | None, Shares] = {None: outcomes(model, files, every_kind=True)}
    for margin in margins:
        mislabelling.EXCHANGE = margin
        results[margin] = outcomes(model, files, every_kind=False)
    mislabelling.EXCHANGE = shipped
    return results


def left_out(results: dict[Subject, dict[float | None, Shares]]) -> dict[Subject, Shares]:
    """Each subject's figures, at the margin with which the others have the fewest errors."""

    def errors(margin: float, subject: Subject) -> float:
        others = [each[margin] for other, each in results.items() if other != subject]
        return fmean(
            1 - each[EXCHANGED] + fmean(v for k, v in each.items() if k != EXCHANGED)
            for each in others
        )

    return {s: results[s][min(MARGINS, key=partial(errors, subject=s))] for s in results}


def print_table(shares: dict[Subject, Shares], sets: list[str]) -> None:
    rows = []
    for title in dict.fromkeys(title for each in shares.values() for title in each):
        figures = by_set(shares, methodcaller("get", title))
        rows.append([title, *(f"{figures[name]:.1f}" if name in figures else "" for name in sets)])
    print_markdown(["%", *sets], rows)


def main() -> None:
    sets, constants = [name for name in SETS if name in sys.argv] or SETS, "--constants" in sys.argv
    results = for_each(partial(measure, MARGINS * constants), sets)
    print_table({subject: each[None] for subject, each in results.items()}, sets)
    if constants:
        print_table(left_out(results), sets)


if __name__ == "__main__":
    main()
