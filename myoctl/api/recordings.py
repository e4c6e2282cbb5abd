"""Recordings from files and from arrays, and back to files."""

import logging
import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from myoctl.api import arrays, foreign
from myoctl.api.values import as_path
from myoctl.base.errors import InputError
from myoctl.base.files import check_writable
from myoctl.recordings import edf_writer, read
from myoctl.recordings.recording import Recording
from myoctl.recordings.units import microvolts_per

log = logging.getLogger(__name__)


def read_recording(path: str | os.PathLike[str], **options: Any) -> Recording:
    """Read a file, telling its format from its content, or a folder of files as one recording.

    The options say what a file may not say itself, such as `rate`, `label_column`, `events`,
    `name_pattern` and `names`. docs/python.md lists them all.

    >>> recording = myoctl.read_recording("day2.bdf", names={"close": "grip"})
    >>> sorted({span.label for span in recording.spans})
    ['flexion', 'grip', 'open', 'rest']
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"`read_recording` takes a path, not a {type(path).__name__}. For a signal that is "
            "in memory, use `myoctl.make_recording`."
        )
    return read.read_recording(as_path(path), **options)


def make_recording(
    samples: Any,
    rate: float | None = None,
    labels: Any = None,
    *,
    channels: Sequence[str] | None = None,
    unit: str = "",
    gaps: Iterable[int] = (),
    name: str = Recording.name,
) -> Recording:
    """A recording from a copy of an (n, channels) array, a pandas frame or an MNE `Raw`.

    `rate` is in Hz. `labels` holds one label a sample, with "", None or NaN for none, and each run
    of a label is one repetition. It may instead be a list of `Span`, or the name of a frame's
    column. `channels` names the columns. A `unit` such as "mV" converts the samples to microvolts.
    `gaps` are the rows that do not follow on from the one before, as where trials were joined:
    no window or repetition crosses one. A `Raw` brings all of these itself.

    >>> samples = np.random.default_rng(0).normal(size=(3000, 4))
    >>> labels = ["rest"] * 1000 + [""] * 500 + ["close"] * 1500
    >>> myoctl.make_recording(samples, 1000, labels).spans
    [Span(start=0, stop=1000, label='rest'), Span(start=1500, stop=3000, label='close')]
    """
    if foreign.is_raw(samples):
        found = foreign.from_raw(samples, rate, unit)
    elif foreign.is_frame(samples):
        found, labels = foreign.from_frame(samples, _rate(rate), labels)
    else:
        signal = arrays.as_samples(samples, labels)
        names = [f"ch{k + 1}" for k in range(signal.shape[1])]
        found = Recording(samples=signal, rate=_rate(rate), channels=names)

    length = len(found.samples)
    breaks = arrays.as_gaps(gaps, length, found.gaps)
    spans = found.spans if labels is None else arrays.as_spans(labels, length)
    recording = replace(
        _in_microvolts(found, unit),
        channels=found.channels if channels is None else _names(channels, len(found.channels)),
        spans=arrays.cut(spans, [(gap, gap) for gap in breaks]),
        gaps=breaks,
        name=str(name),
    )
    arrays.check_columns(recording)
    return recording


def write_recording(
    recording: Recording, path: str | os.PathLike[str], *, overwrite: bool = False
) -> None:
    """Save a recording with its labels and gaps, as BDF+ (.bdf, 24 bits) or EDF+ (.edf, 16).

    Whole numbers that fit are kept exactly, and other values to one step of their channel's range.
    A file that exists is replaced only with `overwrite`.

    >>> myoctl.write_recording(day2, "copy.bdf")
    >>> myoctl.read_recording("copy.bdf").spans == day2.spans
    True
    """
    if not isinstance(recording, Recording):
        raise InputError(
            f"`write_recording` takes a Recording and then a path, not a "
            f"{type(recording).__name__}. Get one from `myoctl.make_recording`."
        )
    target = Path(as_path(path))
    check_writable(target)
    if target.exists() and not overwrite:
        raise InputError(f"{target} exists. Name a new file, or give overwrite=True.")
    edf_writer.write_recording(recording, target)
    if missing := np.count_nonzero(~np.isfinite(recording.samples)):
        log.warning("%d values are not finite, and are stored at the end of the range.", missing)
    for channel in recording.channels:
        if (stored := edf_writer.stored_label(channel)) != channel:
            log.warning("%r is stored as %r: a name has 16 ASCII characters.", channel, stored)


def _rate(rate: object) -> float:
    if isinstance(rate, np.ndarray) and rate.size == 1:  # as from an .npz or a .mat
        rate = rate.item()
    if isinstance(rate, bool) or not isinstance(rate, Real) or not 0 < float(rate) < math.inf:
        raise InputError(
            f"`rate` cannot be {rate!r:.40}. Give the samples a second, as in "
            "make_recording(samples, 1000, labels)."
        )
    if float(rate) < 1:
        raise InputError(
            f"`rate` is in Hz, and {rate} looks like the seconds between samples. "
            f"Give {1 / float(rate):g}."
        )
    return float(rate)


def _names(channels: Sequence[str], count: int) -> list[str]:
    names = [str(each) for each in np.atleast_1d(np.asarray(channels, dtype=object))]
    if len(names) != count or len(set(names)) != count:
        raise InputError(
            f"`channels` has {len(set(names))} different name(s) for {count} channels. Give each "
            "its own. To leave some out, pick the columns first, as in samples[:, :4]."
        )
    return names


def _in_microvolts(recording: Recording, unit: str) -> Recording:
    if not unit:
        return recording
    if not (scale := microvolts_per(str(unit))):
        raise InputError(f"`unit` cannot be {unit!r}. Give 'V', 'mV' or 'uV', or leave it out.")
    return replace(recording, samples=recording.samples * scale, unit="uV")
