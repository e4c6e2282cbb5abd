"""Recordings from pandas and MNE, which are told by their looks and never imported."""

import logging
import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from myoctl.api import arrays
from myoctl.base.errors import InputError, suggest
from myoctl.recordings.labels import apply_labels, markers_of_trigger
from myoctl.recordings.options import ReadOptions
from myoctl.recordings.recording import Marker, Recording, Span
from myoctl.recordings.signals import named_as_signals

log = logging.getLogger(__name__)
BOOKKEEPING = re.compile(
    r"t|time_\w+|seconds|index|unnamed: \d+|labels?|class(es)?|gestures?|targets?|(re)?stimulus"
    r"|reps?|(re)?repetitions?|trial|subject|session",
    re.IGNORECASE,
)
MUSCLE_OR_BRAIN = ("emg", "eeg")  # MNE holds these types in volts


def is_frame(given: Any) -> bool:
    return hasattr(given, "columns") and hasattr(given, "iloc")


def is_raw(given: Any) -> bool:
    return hasattr(given, "get_data") and hasattr(given, "ch_names")


def from_frame(frame: Any, rate: float, labels: Any) -> tuple[Recording, Any]:
    """The columns that are signals, and the labels, which `labels` may name as a column."""
    names = [str(column) for column in frame.columns]
    column = labels if isinstance(labels, str) else None
    if column is not None:
        if column not in names:
            raise InputError(f"The frame has no column {column!r}. {suggest(column, names[:40])}")
        labels = frame.iloc[:, names.index(column)]
    elif getattr(labels, "name", None) is not None:  # as in labels=frame["code"]
        named = frame.iloc[:, [k for k, name in enumerate(names) if name == str(labels.name)]]
        if named.shape[1] and named.iloc[:, 0].equals(labels):
            column = str(labels.name)
    kept = [
        k
        for k in named_as_signals(names)
        if names[k] != column and not BOOKKEEPING.fullmatch(names[k].strip())
    ]
    for k in kept:
        if frame.dtypes.iloc[k].kind not in "iuf":
            raise InputError(
                f"The column {names[k]!r} does not hold numbers. If it holds the labels, give "
                f"labels={names[k]!r}. Otherwise drop it, or convert it with pandas.to_numeric."
            )
    if not kept:
        raise InputError("No column of the frame is named as a signal. Give frame.to_numpy().")
    left_out = [name for k, name in enumerate(names) if k not in kept]
    if unasked := [name for name in left_out if name != column]:
        log.warning("Leaving out the columns %s, as no signals.", ", ".join(map(repr, unasked)))
    samples = arrays.as_samples(frame.iloc[:, kept].to_numpy(float, na_value=np.nan), labels)
    numbered = all(name.isdecimal() for name in names)
    channels = [f"ch{n}" if numbered else names[k] for n, k in enumerate(kept, 1)]
    return Recording(samples=samples, rate=rate, channels=channels, left_out=left_out), labels


def from_raw(raw: Any, rate: Any, unit: str) -> Recording:
    """Its EMG and EEG, or else all but its triggers, labelled by annotations or by a trigger."""
    if not hasattr(raw, "n_times"):
        raise InputError(
            f"An MNE {type(raw).__name__} is no continuous signal. Give the Raw that it came from."
        )
    own_rate, names, types = float(raw.info["sfreq"]), raw.ch_names, raw.get_channel_types()
    if rate is not None and not (np.isscalar(rate) and math.isclose(rate, own_rate)):  # type: ignore[arg-type]
        raise InputError(f"The Raw is sampled at {own_rate:g} Hz, not {rate!r:.40}. Give no rate.")
    named = [k for k in named_as_signals(names) if types[k] != "stim"]
    volts = [k for k in named if types[k] in MUSCLE_OR_BRAIN]
    if not (kept := volts or named):
        raise InputError("The Raw has no signal. Mark its channels with raw.set_channel_types.")
    in_volts = bool(volts) and not unit
    triggers = (raw.get_data(picks=[k])[0] for k, kind in enumerate(types) if kind == "stim")
    recording = Recording(
        samples=arrays.as_samples(raw.get_data(picks=kept).T) * (1e6 if in_volts else 1),
        rate=own_rate,
        channels=[names[k] for k in kept],
        unit="uV" if in_volts else "",
        markers=next(filter(None, map(markers_of_trigger, triggers)), []),
        left_out=[name for k, name in enumerate(names) if k not in kept],
    )
    return _annotated(recording, raw)


def _annotated(recording: Recording, raw: Any) -> Recording:
    """MNE starts with "bad" or "edge" what is not to be used, and calls a join a boundary."""
    notes, length = raw.annotations, len(recording.samples)
    spans, markers, holes, gaps = [], [], [], set()
    for onset, duration, text in zip(notes.onset, notes.duration, notes.description, strict=True):
        times = np.array([onset, onset + duration]) - raw.first_time
        start, stop = np.rint(times * recording.rate).clip(0, length).astype(int).tolist()
        if str(text).lower().startswith(("bad", "edge")):
            holes.append((start, stop))
            if str(text).lower().endswith("boundary") and 0 < start < length:
                gaps.add(start)
        elif stop > start:
            spans.append(Span(start, stop, str(text)))
        else:
            markers.append(Marker(start, str(text)))
    found = replace(recording, spans=spans, markers=markers or recording.markers, gaps=sorted(gaps))
    labelled = apply_labels(found, Path("raw"), ReadOptions())
    return replace(labelled, spans=arrays.cut(labelled.spans, holes))
