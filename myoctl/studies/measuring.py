"""A subject's rows of features, by the signal path that day 1 sets up."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import msgspec
import numpy as np

from myoctl.arrays import Floats, Ints
from myoctl.dsp.features import Extractor
from myoctl.errors import InputError
from myoctl.model.metadata import Metadata
from myoctl.model.recipe import Recipe
from myoctl.recordings.recording import Recording, check_alike, in_order_of
from myoctl.studies.cache import Cache, key_of
from myoctl.training import dataset
from myoctl.training.rest import merge_rest
from myoctl.training.train import train

ARRAYS = ["features", "classes", "repetitions", "days"]


class Setup(msgspec.Struct, frozen=True):
    metadata: Metadata  # of a model of day 1: its filters, thresholds and classes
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


def prepare(days: Sequence[Sequence[Recording]], rest: str | None) -> list[list[Recording]]:
    """Check that the days belong together, and give them one channel order and one rest class."""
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
    known = {span.label for each in ready[0] for span in each.spans}
    for each in (each for day in ready[1:] for each in day):
        if new := sorted({span.label for span in each.spans} - known):
            raise InputError(
                f"{each.name} has the class {new[0]!r}, which day 1 lacks. Rename or drop it "
                "with --names."
            )
    return ready


def content_key(recording: Recording) -> str:
    samples = dataset.describe_source(recording).sha256
    spans = [(int(span.start), int(span.stop), ascii(span.label)) for span in recording.spans]
    gaps = [int(gap) for gap in recording.gaps]
    return key_of(samples, len(recording.channels), float(recording.rate), spans, gaps)


def measure(days: Sequence[Sequence[Recording]], recipe: Recipe, rest: str | None) -> Measured:
    # Training itself sets up the path, so the study's features are those of the model to come.
    metadata = train(days[0], signal_path(recipe), rest).model.metadata
    extractor, seconds = extractor_of(metadata), []

    def timed(window: Floats) -> Floats:
        start = time.thread_time()
        row = extractor(window)[0].copy()
        seconds.append(time.thread_time() - start)
        return row

    parts = [dataset.measure(day, metadata.framing, metadata.health, timed)[0] for day in days]
    for day, rows in zip(days, parts, strict=True):
        if not rows.labels:
            raise InputError(
                f"{day[0].name} has no whole labelled window with every channel good. "
                "See `myoctl inspect`, or leave it out."
            )
    numbers = np.repeat(np.arange(len(parts)), [len(rows.labels) for rows in parts])
    within = np.concatenate([rows.repetitions for rows in parts])
    return Measured(
        Setup(metadata, 1e6 * float(np.median(seconds))),
        features=np.concatenate([rows.values for rows in parts]),
        classes=np.array([metadata.classes.index(c) for rows in parts for c in rows.labels]),
        repetitions=numbers * (within.max() + 1) + within,
        days=numbers,
    )


def load(cache: Cache, key: str) -> Measured | None:
    setup, arrays = cache.load(key, Setup), cache.load_arrays(key, ARRAYS)
    return Measured(setup, **arrays) if setup and arrays else None


def save(cache: Cache, key: str, measured: Measured) -> None:
    cache.save_arrays(key, {name: getattr(measured, name) for name in ARRAYS})
    cache.save(key, measured.setup)
