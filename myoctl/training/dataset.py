"""From labelled recordings to rows of features, by the signal path that runs live."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

import numpy as np

from myoctl.base.arrays import Bools, Floats, Ints
from myoctl.base.errors import InputError
from myoctl.base.wording import Option, Remedy
from myoctl.dsp.features import Extractor
from myoctl.dsp.health import HealthLimits
from myoctl.dsp.hum import Hum
from myoctl.dsp.windows import Framing, Windower
from myoctl.model.file import FrozenModel
from myoctl.model.metadata import Provenance
from myoctl.recordings.recording import Recording, Span, digest, in_order_of, stretches
from myoctl.recordings.unlabelled import unlabelled
from myoctl.training.limits import dead_channel_error

log = logging.getLogger(__name__)
MIN_WINDOWS = 3  # of each class
MOST_HASHED = 10**9  # bytes, in the search for a source within a recording: a second or two
Progress = Callable[[str, int, int], None]  # what is being done, how much is done, out of how much


def no_progress(task: str, done: int, total: int) -> None:
    pass


def span_of_windows(recording: Recording, ends: Ints, window: int) -> Ints:
    """For windows that end at these samples, the one span that holds each wholly, or else -1."""
    found = np.full(len(ends), -1)
    ambiguous = np.zeros(len(ends), dtype=bool)
    labels = np.array([*(span.label for span in recording.spans), ""])
    for index, span in enumerate(recording.spans):
        first, last = np.searchsorted(ends, [span.start + window, span.stop + 1])
        inside = slice(first, last)
        ambiguous[inside] |= (found[inside] >= 0) & (labels[found[inside]] != span.label)
        found[inside] = np.where(found[inside] < 0, index, found[inside])
    return np.where(ambiguous, -1, found)


@dataclass(frozen=True)
class Rows:
    """One entry for each window that lies wholly inside a repetition, with every channel good."""

    values: Floats
    labels: list[str]
    repetitions: Ints  # numbered across the recordings

    def where(self, chosen: Bools) -> "Rows":
        labels = list(compress(self.labels, chosen))
        return Rows(self.values[chosen], labels, self.repetitions[chosen])


def measure(
    recordings: Sequence[Recording],
    framing: Framing,
    limits: HealthLimits,
    function: Callable[[Floats], Floats],
    on_progress: Callable[[int, int], None] = lambda done, total: None,
    hum: Hum | None = None,
) -> tuple[Rows, Ints]:
    """Apply a function to each usable window. Also counts each channel's bad labelled windows."""
    values, labels, repetitions = [], [], []
    faults = np.zeros(len(limits.baseline), dtype=np.intp)
    total = sum(len(recording.samples) for recording in recordings)
    samples_before = spans_before = 0
    for recording in recordings:
        ends = _window_ends(recording, framing)
        spans = span_of_windows(recording, ends, framing.window)
        windows = windows_of(recording, framing, limits, hum)
        for end, span, (window, bad) in zip(ends, spans, windows, strict=True):
            if span >= 0 and bad is not None:
                faults += bad
            elif span >= 0:
                values.append(function(window))
                labels.append(recording.spans[span].label)
                repetitions.append(spans_before + span)
            on_progress(samples_before + int(end), total)
        samples_before += len(recording.samples)
        spans_before += len(recording.spans)
    on_progress(total, total)
    return Rows(np.array(values), labels, np.array(repetitions, dtype=np.intp)), faults


def report_faults(rows: Rows, faults: Ints, names: Sequence[str]) -> None:
    if faults.max() > len(rows.labels):
        raise dead_channel_error(names[int(faults.argmax())])
    for channel in np.flatnonzero(faults).tolist():
        log.warning(
            "The channel %r is flat, railed or not finite in %d windows, which are left out.",
            names[channel],
            faults[channel],
        )


def features_and_effort(extractor: Extractor) -> Callable[[Floats], Floats]:
    """A function for `measure`: a window's features, with its effort as one more column."""

    def compute(window: Floats) -> Floats:
        features, amplitudes = extractor(window)
        return np.append(features, amplitudes.mean())

    return compute


def require_labels(recordings: Sequence[Recording]) -> None:
    for recording in recordings:
        if not recording.spans:
            raise unlabelled(recording)


def require_windows(rows: Rows, names: Sequence[str], window_ms: float) -> None:
    for name in names:
        if rows.labels.count(name) < MIN_WINDOWS:
            raise too_short(name, rows.labels.count(name), window_ms)


def report_unused(recordings: Sequence[Recording], rows: Rows, framing: Framing) -> None:
    """Name the repetitions that are too short to give a window."""
    spans = [(recording, span) for recording in recordings for span in recording.spans]
    used = set(rows.repetitions.tolist())
    short = [
        describe_repetition(recording, span)
        for index, (recording, span) in enumerate(spans)
        if index not in used and span.stop - span.start < framing.window + framing.step
    ]
    if short:
        log.warning(
            "Too short to hold a whole window of %.0f ms, and so left out: %s.",
            1000 * framing.window / framing.rate_hz,
            some_of(short),
        )


def describe_repetition(recording: Recording, span: Span) -> str:
    return f"{span.label!r} at {span.start / recording.rate:.1f} s of {Path(recording.name).name}"


def some_of(items: Sequence[str], most: int = 4) -> str:
    return ", ".join(items[:most]) + f", and {len(items) - most} more" * (len(items) > most)


def too_short(name: str, windows: int, window_ms: float) -> InputError:
    return InputError(
        f"The class {name!r} has {windows} whole windows of {window_ms:g} ms, and needs at least "
        f"{MIN_WINDOWS}."
        + Remedy(
            "Hold it for longer",
            "keep other labels from overlapping it",
            "check the sample rate",
            "train with a shorter " + Option("window-ms"),
        )
    )


def share_trained_on(model: FrozenModel, recording: Recording) -> float:
    """Above 0 if it is one of the model's sources, or has one between its gaps, as a folder may."""
    ordered, length = in_order_of(model.channels, recording), len(recording.samples)
    known = {source.sha256 for source in model.metadata.trained_on}
    if digest(ordered) in known:
        return 1.0
    edges = {0, *recording.gaps, length}
    sizes = {round(source.seconds * model.rate) for source in model.metadata.trained_on} - {length}
    parts = [(start, start + size) for size in sizes for start in edges if start + size in edges]
    hashed = 0
    for start, stop in sorted(parts, key=lambda part: (min(part[0], length - part[1]), part)):
        part = replace(ordered, samples=ordered.samples[start:stop])
        if digest(part) in known:
            return (stop - start) / length
        if (hashed := hashed + part.samples.nbytes) > MOST_HASHED:
            break
    return 0.0


def renaming_advice(unknown: Sequence[str], absent: Sequence[str]) -> Remedy:
    """For labels that a model lacks, beside its classes that a recording lacks."""
    by_case = {name.casefold(): name for name in absent}
    pairs = [(name, by_case[name.casefold()]) for name in unknown if name.casefold() in by_case]
    if not pairs and len(unknown) == len(absent) == 1:
        pairs = [(unknown[0], absent[0])]
    if not pairs:
        return Remedy(
            "If those are the same classes, give the "
            + Option("names")
            + " that the model was trained with"
        )
    return Remedy("If those are the same classes, say so with " + Option("names", dict(pairs)))


def describe_source(recording: Recording) -> Provenance:
    return Provenance(
        name=Path(recording.name).name.encode(errors="replace").decode(),
        sha256=digest(recording),
        seconds=recording.seconds,
        repetitions=len(recording.spans),
    )


def _window_ends(recording: Recording, framing: Framing) -> Ints:
    starts, stops = [0, *recording.gaps], [*recording.gaps, len(recording.samples)]
    return np.concatenate(
        [
            np.arange(start + framing.window, stop + 1, framing.step)
            for start, stop in zip(starts, stops, strict=True)
        ]
    )


def windows_of(
    recording: Recording, framing: Framing, limits: HealthLimits, hum: Hum | None = None
) -> Iterator[tuple[Floats, Bools | None]]:
    windower = Windower(framing, limits, hum)
    for stretch in stretches(recording):
        windower.restart()
        yield from windower.push(stretch)
