"""The gesture sets, and the scoring rule that every accuracy figure follows."""

import logging
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean
from typing import Any, TypeVar

from benchmarks.accuracy.left_out import FOLDERS, without
from benchmarks.common import data_set
from myoctl import Recording, Span, read_recording
from myoctl.control.classes.controller import ClassController
from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.offline import decode
from myoctl.model.file import FrozenModel
from myoctl.model.recipe import amend, load_recipe
from myoctl.scoring.evaluation import Score, combine, score
from myoctl.training.choice import choose
from myoctl.training.train import train

SETS = ["kaufmann", "kanoga", "visits", "shift", "3dc", "intensity"]
T = TypeVar("T")


@dataclass(frozen=True)
class Subject:
    set: str
    folder: Path

    @property
    def recipe(self) -> str:
        """The one that suits the set's electrodes."""
        return {"kaufmann": "default", "posture": "envelope"}.get(self.set, "armband")

    def recordings(self, part: str) -> list[Recording]:
        return [read_recording(path) for path in sorted((self.folder / part).glob("*.edf"))]

    def train(
        self,
        recipe: str | None = None,
        changes: dict[str, Any] | None = None,
        recordings: Sequence[Recording] | None = None,
    ) -> FrozenModel:
        """By default on the calibration, with the recipe that training itself would choose."""
        recordings = recordings or self.recordings("train")
        chosen = load_recipe(recipe or choose(recordings).recipe)
        model = train(recordings, amend(chosen, changes or {}, "the benchmark")).model
        return without(self.set, self.folder.name, model)


def subjects(sets: Sequence[str] = SETS) -> list[Subject]:
    folders = {name: sorted(data_set(FOLDERS.get(name, name)).iterdir()) for name in sets}
    return [Subject(name, folder) for name in sets for folder in folders[name]]


def for_each(function: Callable[[Subject], T], sets: Sequence[str] = SETS) -> dict[Subject, T]:
    """Run a function for every subject, on all cores."""
    everyone = subjects(sets)
    with ProcessPoolExecutor(initializer=logging.disable, initargs=(logging.WARNING,)) as pool:
        return dict(zip(everyone, pool.map(function, everyone), strict=True))


def by_set(results: dict[Subject, T], figure: Callable[[T], float | None]) -> dict[str, float]:
    """The mean over each set's subjects, in percent."""
    values: dict[str, list[float]] = {}
    for subject, result in results.items():
        if (value := figure(result)) is not None:
            values.setdefault(subject.set, []).append(100 * value)
    return {name: fmean(each) for name, each in values.items()}


def table_row(title: str, figures: dict[str, float], sets: Sequence[str] = SETS) -> list[str]:
    cells = [f"{figures[name]:.1f}" if name in figures else "" for name in sets]
    return [title, *cells, f"{fmean(figures.values()):.1f}" if all(cells) else ""]


def classes_of(decoder: StreamDecoder) -> ClassController:
    assert isinstance(decoder.controller, ClassController)
    return decoder.controller


def score_all(decoder: StreamDecoder, recordings: Sequence[Recording]) -> Score:
    return combine([score(decoder.model, r, list(decode(decoder, r))) for r in recordings])


def split_repetitions(
    recording: Recording, choose: Callable[[int], bool]
) -> tuple[Recording, Recording]:
    """The recording twice: labelled with each class's chosen repetitions, and with the rest."""
    parts: dict[bool, list[Span]] = {True: [], False: []}
    seen: list[str] = []
    for span in recording.spans:
        parts[choose(seen.count(span.label))].append(span)
        seen.append(span.label)
    return replace(recording, spans=parts[True]), replace(recording, spans=parts[False])
