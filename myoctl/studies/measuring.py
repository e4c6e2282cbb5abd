"""A subject's rows of features, by the signal path that day 1 sets up."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import msgspec
import numpy as np

from myoctl.base.arrays import Floats, Ints
from myoctl.base.errors import InputError
from myoctl.base.wording import Command, Option, Remedy
from myoctl.dsp.features import Extractor
from myoctl.model.metadata import Metadata
from myoctl.model.recipe import Recipe
from myoctl.recordings.recording import Recording, Span, check_alike, digest, in_order_of
from myoctl.studies import gait
from myoctl.studies.cache import Cache, key_of
from myoctl.training import dataset
from myoctl.training.epochs import label_epochs
from myoctl.training.rest import merge_rest
from myoctl.training.train import train

ARRAYS = ["features", "classes", "repetitions", "days"]


class Setup(msgspec.Struct, frozen=True):
    metadata: Metadata | None  # of a model of day 1, with its thresholds; strides need none
    feature_us: float  # the median CPU time for one window's features


@dataclass(frozen=True)
class Measured:
    setup: Setup
    features: Floats  # (rows, width)
    classes: Ints
    repetitions: Ints  # numbered across the days
    days: Ints  # 0 is day 1


def extractor_of(metadata: Metadata) -> Extractor:
    return Extractor(metadata.recipe.features.names, metadata.framing, metadata.levels)


def signal_path(recipe: Recipe) -> Recipe:
    """Only the parts of a recipe that shape its features."""
    return Recipe(
        data=recipe.data, filter=recipe.filter, window=recipe.window, features=recipe.features
    )


def prepare(
    days: Sequence[Sequence[Recording]], rest: str | None, epochs: bool = False
) -> list[list[Recording]]:
    """Check that the days belong together, and give them one channel order and one rest class.

    With `epochs`, one class is enough, since rest comes from between them.
    """
    first, seen = days[0][0], dict[str, str]()
    recordings = [each for day in days for each in day]
    dataset.require_labels(recordings)
    for each in recordings:
        check_alike(first, each)
        if (content := content_key(each)) in seen:  # it would be tested on what it trained on
            raise InputError(f"{each.name} repeats {seen[content]}. Give each recording once.")
        seen[content] = each.name
    merged = iter(merge_rest(recordings, rest)[0])
    ready = [[in_order_of(first.channels, next(merged)) for _ in day] for day in days]
    for day in ready:
        if len(labels := {span.label for each in day for span in each.spans}) < 2 and not epochs:
            raise InputError(
                f"{day[0].name} is taken for a whole day, and has only the class {min(labels)!r}. "
                "Put day 1's files in train/, and each later day's in a folder inside test/."
            )
    known = {span.label for each in ready[0] for span in each.spans}
    for each in (each for day in ready[1:] for each in day):
        if new := sorted({span.label for span in each.spans} - known):
            raise InputError(
                f"{each.name} has the class {new[0]!r}, which day 1 lacks."
                + Remedy("Rename or drop it with " + Option("names"))
            )
    return ready


def labels_of(recording: Recording) -> list[tuple[int, int, str]]:
    return [(int(span.start), int(span.stop), ascii(span.label)) for span in recording.spans]


def content_key(recording: Recording) -> str:
    shape, gaps = [len(recording.channels), float(recording.rate)], list(map(int, recording.gaps))
    return key_of(digest(recording), shape, labels_of(recording), gaps)


def measure(days: Sequence[Sequence[Recording]], recipe: Recipe, rest: str | None) -> Measured:
    setup, parts = _strides(days, recipe) if recipe.data.strides else _windows(days, recipe, rest)
    for day, rows in zip(days, parts, strict=True):
        if not rows.labels:
            raise InputError(
                f"{day[0].name} has no whole labelled window with every channel good."
                + Remedy("See " + Command("inspect"), "leave it out")
            )
    numbers = np.repeat(np.arange(len(parts)), [len(rows.labels) for rows in parts])
    within = np.concatenate([rows.repetitions for rows in parts])
    return Measured(
        setup,
        features=np.concatenate([rows.values for rows in parts]),
        classes=np.unique([c for rows in parts for c in rows.labels], return_inverse=True)[1],
        repetitions=numbers * (within.max() + 1) + within,
        days=numbers,
    )


def _windows(
    days: Sequence[Sequence[Recording]], recipe: Recipe, rest: str | None
) -> tuple[Setup, list[dataset.Rows]]:
    # Training itself sets up the path, so the study's features are those of the model to come.
    metadata = train(days[0], signal_path(recipe), rest).model.metadata
    extractor, seconds = extractor_of(metadata), []

    def timed(window: Floats) -> Floats:
        start = time.thread_time()
        row = extractor(window)[0].copy()
        seconds.append(time.thread_time() - start)
        return row

    labelled = [[label_epochs(each, recipe, metadata.rest) for each in day] for day in days]
    parts = [dataset.measure(day, metadata.framing, metadata.health, timed)[0] for day in labelled]
    return Setup(metadata, 1e6 * float(np.median(seconds))), parts


def _strides(
    days: Sequence[Sequence[Recording]], recipe: Recipe
) -> tuple[Setup, list[dataset.Rows]]:
    """Each labelled repetition is a trial, and each of its strides a row of all the channels."""
    start, parts = time.thread_time(), []
    for day in days:
        spans = [(each, span) for each in day for span in each.spans]
        trials = [gait.stride_rows(_trial(each, span), recipe) for each, span in spans]
        numbers = np.repeat(np.arange(len(trials)), [len(trial) for trial in trials])
        labels = [spans[number][1].label for number in numbers.tolist()]
        parts.append(dataset.Rows(np.concatenate(trials).reshape(len(labels), -1), labels, numbers))
    seconds = (time.thread_time() - start) / sum(len(rows.labels) for rows in parts)
    return Setup(None, 1e6 * seconds), parts


def _trial(recording: Recording, span: Span) -> Recording:
    return replace(
        recording,
        name=f"{recording.name} ({span.label!r} at {span.start / recording.rate:g} s)",
        samples=recording.samples[span.start : span.stop],
        gaps=[gap - span.start for gap in recording.gaps if span.start < gap < span.stop],
    )


def load(cache: Cache, key: str) -> Measured | None:
    setup, arrays = cache.load(key, Setup), cache.load_arrays(key, ARRAYS)
    return Measured(setup, **arrays) if setup and arrays else None


def save(cache: Cache, key: str, measured: Measured) -> None:
    cache.save_arrays(key, {name: getattr(measured, name) for name in ARRAYS})
    cache.save(key, measured.setup)
