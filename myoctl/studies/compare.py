"""Running a study: every combination on every subject, keeping each result as it comes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from myoctl.base.errors import InputError
from myoctl.recordings.recording import Recording
from myoctl.studies import measuring
from myoctl.studies.cache import Cache, key_of
from myoctl.studies.grid import Combination
from myoctl.studies.measuring import Measured
from myoctl.studies.protocols import FROZEN, RETRAINED, Cell, score_cell
from myoctl.studies.subjects import Subject
from myoctl.studies.workers import Failure, Runner
from myoctl.training.dataset import Progress, no_progress
from myoctl.training.everyday import without_everyday


@dataclass
class Study:
    subjects: Sequence[Subject]
    combinations: Sequence[Combination]
    # Both by the names of the combination and the subject.
    cells: dict[tuple[str, str], Cell] = field(default_factory=dict)
    failures: dict[tuple[str, str], str] = field(default_factory=dict)
    reused: int = 0  # cells that were in the cache
    simulated: bool = False  # some recording is


def run_study(
    subjects: Sequence[Subject],
    combinations: Sequence[Combination],
    read: Callable[[Path], Recording],
    cache: Cache,
    run: Runner,
    protocols: Sequence[str] = (FROZEN, RETRAINED),
    rest: str | None = None,
    progress: Progress = no_progress,
) -> Study:
    if RETRAINED not in protocols and not any(subject.later for subject in subjects):
        raise InputError("No subject has a second day to test day 1 on. Use --protocol retrained.")
    study = Study(subjects, combinations)
    epochs = any(each.candidates[0].data.epoch_s for each in combinations)
    jobs: dict[str, Callable[[], Any]] = {}
    places: dict[str, list[tuple[str, str]]] = {}  # two feature sets may be the same
    for number, subject in enumerate(subjects):
        progress("Computing features", number, len(subjects))
        paths = [subject.first, *([path] for path in subject.later)]
        days = [[without_everyday(read(path)) for path in day] for day in paths]
        study.simulated |= any(each.simulated for day in days for each in day)
        measured = _features(measuring.prepare(days, rest, epochs), combinations, rest, cache, run)
        for combination, (source, data) in zip(combinations, measured, strict=True):
            place = combination.name, subject.name
            key = key_of(source, combination.candidates, protocols)
            if isinstance(data, Failure):
                study.failures[place] = data.reason
            elif cell := cache.load(key, Cell):
                study.cells[place] = cell
                study.reused += 1
            else:
                jobs[key] = partial(score_cell, data, combination.candidates, protocols)
                places.setdefault(key, []).append(place)
    for done, (key, result) in enumerate(run(jobs), 1):
        progress("Comparing", done, len(jobs))
        if isinstance(result, Failure):  # not kept, so the next run tries again
            study.failures.update(dict.fromkeys(places[key], result.reason))
        else:
            cache.save(key, result)
            study.cells.update((place, result) for place in places[key])
    return study


def _features(
    days: list[list[Recording]],
    combinations: Sequence[Combination],
    rest: str | None,
    cache: Cache,
    run: Runner,
) -> Iterator[tuple[str, Measured | Failure]]:
    """For each combination, its features of this subject, and their key."""
    content = [[measuring.content_key(each) for each in day] for day in days]
    paths = [measuring.signal_path(each.candidates[0]) for each in combinations]
    keys = [key_of(content, path, rest) for path in paths]
    found: dict[str, Measured | Failure] = {}
    jobs = {}
    for key, path in dict(zip(keys, paths, strict=True)).items():
        if kept := measuring.load(cache, key):
            found[key] = kept
        else:
            jobs[key] = partial(measuring.measure, days, path, rest)
    for key, result in run(jobs):
        found[key] = result
        if not isinstance(result, Failure):
            measuring.save(cache, key, result)
    return ((key, found[key]) for key in keys)
