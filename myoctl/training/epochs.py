"""Examples for EEG: a fixed stretch of time around each marker, and rest between them."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from myoctl.base.arrays import Floats, Ints
from myoctl.base.errors import InputError
from myoctl.base.wording import Option, Remedy
from myoctl.model.metadata import Effort
from myoctl.model.recipe import Recipe
from myoctl.recordings.recording import Recording, Span
from myoctl.training.everyday import EVERYDAY

log = logging.getLogger(__name__)
REST = "rest"
GUARD_S = 1.0  # between an epoch and rest: the potential builds before it, and rebounds after


def check_epoch(recipe: Recipe) -> None:
    """Windows come on a grid that ignores the markers, so an epoch needs a step to spare."""
    if recipe.data.epoch_s is None:
        return
    start, stop = recipe.data.epoch_s
    needed = (recipe.window.length_ms + recipe.window.step_ms) / 1000
    if not needed - 1e-9 <= stop - start <= 3600:
        raise InputError(
            f"Recipe {recipe.name}: data.epoch_s runs from {start:g} to {stop:g} s, but an epoch "
            f"lasts from a window and a step, {needed:g} s, to an hour."
            + Remedy("Change it", "shorten the window with " + Option("window-ms"))
        )


def label_epochs(recording: Recording, recipe: Recipe, rest: str | None) -> Recording:
    """The recording, with an epoch around the start of each label in place of the label.

    If it has no label `rest`, the signal between the epochs gets that one; None adds no rest.
    A recipe without epochs leaves the recording as it is.
    """
    if recipe.data.epoch_s is None:
        return recording
    before, after = (round(seconds * recording.rate) for seconds in recipe.data.epoch_s)
    epochs = [Span(s.start + before, s.start + after, s.label) for s in recording.spans]
    spans = [
        epoch
        for epoch in epochs
        if any(start <= epoch.start and epoch.stop <= stop for start, stop in _runs(recording))
    ]
    if len(spans) < len(epochs):
        log.warning(
            "%s: %d of %d epochs cross a gap or an end of the recording, and are left out.",
            recording.name,
            len(epochs) - len(spans),
            len(epochs),
        )
    if rest is not None and all(epoch.label.lower() != rest.lower() for epoch in epochs):
        quiet = _between([*epochs, *_lasting(recording)], recording)
        spans += [Span(a, b, rest) for a, b in quiet if b - a >= after - before]
    return replace(recording, spans=sorted(spans, key=lambda span: span.start))


def label_for_training(
    recordings: Sequence[Recording], recipe: Recipe, rest: str | None, add_rest: bool
) -> tuple[list[Recording], str | None]:
    """The recordings as `label_epochs` gives them, and the name of their rest class, if any."""
    if recipe.data.epoch_s is None:
        return list(recordings), rest
    if any(span.label == EVERYDAY for each in recordings for span in each.spans):
        raise InputError(
            f"Recipe {recipe.name} learns from epochs, and takes no movement to ignore."
            + Remedy("Leave out " + Option("ignore"))
        )
    rest = rest or (REST if add_rest else None)
    labelled = [label_epochs(recording, recipe, rest) for recording in recordings]
    found = {span.label for each in labelled for span in each.spans}
    if lost := {span.label for each in recordings for span in each.spans} - found:
        raise InputError(
            f"No epoch of {min(lost)!r} lies wholly inside {recordings[0].name}. Record from well "
            "before the first marker until well after the last, or shorten data.epoch_s."
        )
    if rest is not None and rest not in found:
        raise InputError(
            f"The markers of {recordings[0].name} are too close for any rest between them."
            + Remedy(
                "Leave longer pauses", "mark some as rest", "train without by " + Option("no-rest")
            )
        )
    return labelled, rest


def switch_effort(efforts: Floats, classes: Ints, still: int | None) -> Effort:
    """Speed 1 for any decided motion. The amplitude of EEG says nothing of effort."""
    faint = 0.01 * float(np.median(efforts))
    return Effort(floor=0.0, full=[None if k == still else faint for k in range(classes.max() + 1)])


def _runs(recording: Recording) -> list[tuple[int, int]]:
    return list(pairwise([0, *recording.gaps, len(recording.samples)]))


def _lasting(recording: Recording) -> list[Span]:
    """The labels with a duration of their own. A bare marker is read as lasting until the next."""
    ends = {len(recording.samples), *recording.gaps, *(span.start for span in recording.spans)}
    ends |= {marker.sample for marker in recording.markers}
    return [span for span in recording.spans if span.stop not in ends]


def _between(busy: Sequence[Span], recording: Recording) -> list[tuple[int, int]]:
    """The stretches that are at least GUARD_S from all of these, and cross no gap."""
    guard = round(GUARD_S * recording.rate)
    stretches = []
    for start, stop in _runs(recording):
        free = start
        for span in sorted(busy, key=lambda span: span.start):
            stretches.append((free, min(span.start - guard, stop)))
            free = max(free, span.stop + guard)
        stretches.append((free, stop))
    return [(start, stop) for start, stop in stretches if start < stop]
