"""Running a study: every combination on every subject, keeping each result as it comes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from myoctl.base.errors import InputError
from myoctl.base.wording import Option, Remedy
from myoctl.recordings.recording import Recording
from myoctl.studies import measuring, provenance
from myoctl.studies.cache import Cache, key_of
from myoctl.studies.deployment import Wearer
from myoctl.studies.grid import Combination
from myoctl.studies.measuring import Measured
from myoctl.studies.protocols import FROZEN, RETRAINED, Cell, score_cell
from myoctl.studies.remarks import Remark, Remarks, heard, listening
from myoctl.studies.subjects import Subject
from myoctl.studies.workers import Failure, Runner
from myoctl.training.dataset import Progress, no_progress
from myoctl.training.everyday import without_everyday

MOST_HELD = 500_000_000  # bytes of samples that may wait for more subjects, to fill the cores
Place = tuple[str, str]  # the names of a combination and a subject


@dataclass
class Study:
    subjects: Sequence[Subject]
    combinations: Sequence[Combination]
    as_deployed: bool = True  # or else by the classifier alone
    cells: dict[Place, Cell] = field(default_factory=dict)
    failures: dict[Place, str] = field(default_factory=dict)
    reused: int = 0  # cells that were in the cache
    simulated: bool = False  # some recording is
    inputs: list[dict[str, Any]] = field(default_factory=list)
    remarks: Remarks = field(default_factory=Remarks)


def run_study(
    subjects: Sequence[Subject],
    combinations: Sequence[Combination],
    read: Callable[[Path], Recording],
    cache: Cache,
    run: Runner,
    protocols: Sequence[str] = (FROZEN, RETRAINED),
    rest: str | None = None,
    progress: Progress = no_progress,
    as_deployed: bool = True,
) -> Study:
    if RETRAINED not in protocols and not any(subject.later for subject in subjects):
        raise InputError(
            "No subject has a second day to test day 1 on."
            + Remedy("Use " + Option("protocol", "retrained"))
        )
    study = Study(subjects, combinations, as_deployed)
    cells, held = _Cells(study, cache, run, progress), 0
    versions = provenance.versions()
    for number, subject in enumerate(subjects):
        progress("Computing features", number, len(subjects))
        days, wearer = _read_days(study, subject, read, rest)
        content = [[measuring.content_key(each) for each in day] for day in wearer.days]
        measured = _features(study, subject, days, [content, rest, versions], rest, cache, run)
        for each, (source, data) in zip(combinations, measured, strict=True):
            if isinstance(data, Failure):
                study.failures[each.name, subject.name] = data.reason
                continue
            plugins = provenance.plugins_of(each.candidates[0])
            cells.add(
                (each.name, subject.name),
                key_of(source, each.candidates, plugins, protocols, as_deployed),
                partial(
                    score_cell, data, each.candidates, protocols, wearer if as_deployed else None
                ),
            )
        held += sum(each.samples.nbytes for day in days for each in day)
        if held > MOST_HELD or number == len(subjects) - 1:
            cells.compute()
            held = 0
    return study


def _read_days(
    study: Study, subject: Subject, read: Callable[[Path], Recording], rest: str | None
) -> tuple[list[list[Recording]], Wearer]:
    """The days with only their classes labelled, and as `train` and `evaluate` would get them."""
    paths = [subject.first, *([path] for path in subject.later)]
    epochs = any(each.candidates[0].data.epoch_s for each in study.combinations)
    remarks: list[Remark] = []
    try:
        with listening() as remarks:
            whole = [[read(path) for path in day] for day in paths]
            classes_only = [[without_everyday(each) for each in day] for day in whole]
            days = measuring.prepare(classes_only, rest, epochs)
    finally:  # they may explain an error
        study.remarks.tell(remarks, subject.name)
    for number, (files, recordings) in enumerate(zip(paths, whole, strict=True), 1):
        for path, recording in zip(files, recordings, strict=True):
            study.inputs.append(provenance.describe_input(subject.name, number, path, recording))
            study.simulated |= recording.simulated
    return days, Wearer([whole[0], *days[1:]], rest)


class _Cells:
    """Takes a study's cells from the cache, and computes the others in batches."""

    def __init__(self, study: Study, cache: Cache, run: Runner, progress: Progress) -> None:
        self._study, self._cache, self._run, self._progress = study, cache, run, progress
        self._jobs: dict[str, Callable[[], Any]] = {}
        self._places: dict[str, list[Place]] = {}  # two feature sets may be the same

    def add(self, place: Place, key: str, job: Callable[[], Cell]) -> None:
        if kept := self._cache.load(key, tuple[Cell, list[Remark]]):
            self._enter(place, kept)
            self._study.reused += 1
        else:
            self._jobs[key] = partial(heard, job)
            self._places.setdefault(key, []).append(place)

    def compute(self) -> None:
        study, jobs, self._jobs = self._study, self._jobs, {}
        total = len(study.subjects) * len(study.combinations)
        for key, result in self._run(jobs):
            if not isinstance(result, Failure):  # which is not kept, so the next run tries again
                self._cache.save(key, result)
            for place in self._places.pop(key):
                self._enter(place, result)
            self._progress("Comparing", len(study.cells) + len(study.failures), total)

    def _enter(self, place: Place, result: tuple[Cell, list[Remark]] | Failure) -> None:
        if isinstance(result, Failure):
            self._study.failures[place] = result.reason
        else:
            self._study.cells[place] = result[0]
            self._study.remarks.tell(result[1], place[1])


def _features(
    study: Study,
    subject: Subject,
    days: list[list[Recording]],
    source: object,
    rest: str | None,
    cache: Cache,
    run: Runner,
) -> Iterator[tuple[str, Measured | Failure]]:
    """For each combination, its features of this subject, and their key."""
    paths = [measuring.signal_path(each.candidates[0]) for each in study.combinations]
    keys = [key_of(source, path, provenance.plugins_of(path)) for path in paths]
    found: dict[str, Measured | Failure] = {}
    jobs = {}
    for key, path in dict(zip(keys, paths, strict=True)).items():
        if kept := measuring.load(cache, key):
            found[key] = kept
            study.remarks.tell(cache.load(f"{key}-remarks", list[Remark]) or [], subject.name)
        else:
            jobs[key] = partial(heard, partial(measuring.measure, days, path, rest))
    for key, result in run(jobs):
        if isinstance(result, Failure):
            found[key] = result
        else:
            found[key], remarks = result
            study.remarks.tell(remarks, subject.name)
            cache.save(f"{key}-remarks", remarks)
            measuring.save(cache, key, result[0])
    return ((key, found[key]) for key in keys)
