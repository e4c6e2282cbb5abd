"""From the columns of a table or a matrix to a recording: its labels, its clock and its signals."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from myoctl.base.errors import InputError, suggest
from myoctl.base.wording import Option, Remedy
from myoctl.recordings import roles
from myoctl.recordings.clocks import is_round
from myoctl.recordings.doubts import doubts_about, refuse_interleaved
from myoctl.recordings.labels import spans_of_column
from myoctl.recordings.options import MAX_CHANNELS, ReadOptions, check_size, choose_rate
from myoctl.recordings.recording import Recording
from myoctl.recordings.roles import Channel, Role
from myoctl.recordings.signals import Beside, asked_for, few, pick
from myoctl.recordings.timing import clocks_of, cut_to_length, rate_of
from myoctl.recordings.units import microvolts_per

log = logging.getLogger(__name__)


def name_the_label(columns: Sequence[Channel], path: Path, options: ReadOptions) -> None:
    """Leave the role of labels to one column at most: the user's, or else the header's."""
    labels = [column for column in columns if column.role is Role.LABEL]
    if options.label_column is None:
        if len(labels) > 1:
            raise _ambiguous(path, labels)
        return
    for column in labels:
        column.role = Role.CODES
    if (wanted := str(options.label_column).lower()) == "none":
        return
    by_name = {each.name.lower(): each for each in columns if each.named} | {"last": columns[-1]}
    choices = {str(k): each for k, each in enumerate(columns, 1)}
    choices |= {each.name.lower(): each for each in columns} | by_name
    if wanted not in choices:
        remedy = suggest(wanted, by_name) if len(by_name) > 1 else f"Give 1 to {len(columns)}."
        raise InputError(
            f"{path} has no column {options.label_column!r} for "
            + Option("label-column")
            + f". {remedy}"
        )
    choices[wanted].role = Role.LABEL


def to_recording(
    columns: Sequence[Channel],
    path: Path,
    options: ReadOptions,
    stated: float | None,
    gaps: Sequence[int] = (),
    guessed: float | None = None,
    beside: Beside = "unstated",
) -> Recording:
    """The columns have the roles that their names give. `guessed` is a rate, as `stated` is."""
    notes: list[str] = []
    wanted = asked_for(columns, path, options)
    refuse_interleaved([c for c in columns if c.role is Role.SIGNAL and c not in wanted], path)
    _judge_by_values(columns, wanted, path, options, notes)
    signals = [each for each in columns if each.role is Role.SIGNAL or each in wanted]
    check_size(path, 0, len(signals), MAX_CHANNELS)
    clocks = clocks_of(columns, signals)
    own_clocks = len({column for column, _ in clocks.values()}) > 1
    timed = [each for each in clocks if own_clocks and not (each.rate or stated)]
    for channel in timed:
        channel.rate = clocks[channel][1].rate
    if has_rates := any(each.rate for each in signals):
        for channel in signals:
            channel.rate = channel.rate or stated or max(each.rate or 0 for each in signals)
    shares = cut_to_length(signals, [each.rate or 0 for each in columns])

    timer, clock = next(iter(clocks.values()), (None, None))
    if not has_rates:
        if timer and clock and not stated:
            guessed = rate_of(timer, clock, path, options, notes)
        rate = choose_rate(path, stated, options, guessed)
        for channel, share in shares.items():
            channel.rate = rate * share
            channel.role = Role.SHORTER if share < 1 and not options.resample else channel.role
    picked = pick(columns, path, options, beside)
    if has_rates:
        own = None if picked.kept[0] in timed else picked.rate
        rate = choose_rate(path, own, options, picked.rate)
        timer, clock = clocks.get(picked.kept[0], (None, None))
    label = next((each for each in columns if each.role is Role.LABEL), None)
    notes += doubts_about([each for each in picked.kept if each not in wanted])
    recording = picked.recording(rate, notes, markers=picked.triggers())
    length = len(recording.samples)
    _warn_of_missing(recording, path)
    is_clocks = clock and rate == clock.rate and not (options.rate or stated)
    return replace(
        recording,
        rate_inferred=bool(clock and is_clocks and not (clock.even and is_round(rate))),
        spans=spans_of_column(label.load()[:length], label.texts) if label else [],
        gaps=sorted({gap for gap in (*gaps, *(clock.gaps if clock else ())) if gap < length}),
    )


def _judge_by_values(
    columns: Sequence[Channel],
    wanted: list[Channel],
    path: Path,
    options: ReadOptions,
    notes: list[str],
) -> None:
    """Counters, clocks, pins, labels and accelerometers that no name gave away."""
    signals = [each for each in columns if each.role is Role.SIGNAL]
    doubtful = [
        each
        for each in signals
        if each not in wanted
        and not microvolts_per(each.unit)
        and not (each.named and roles.LIKE_A_CHANNEL.fullmatch(each.name))
    ]
    found = {each: roles.role_by_values(each.load()) for each in doubtful}
    for column in doubtful:  # as in a file of one class
        if roles.MAY_BE_LABELS.fullmatch(roles.plain(column.name)) and _is_constant(column):
            found[column] = Role.CODES
    if all(found.get(each, Role.SIGNAL) is not Role.SIGNAL for each in signals):
        found = {each: role for each, role in found.items() if role is not found[signals[-1]]}
    for column, role in found.items():
        column.role = role
    # Pins that nobody touched follow a board's counter. Elsewhere, what is flat may be dead.
    for k in (k for k, each in enumerate(columns) if each.role is Role.COUNTER):
        pins = list(takewhile(lambda c: c in found and roles.is_binary(c.load()), columns[k + 1 :]))
        for pin in pins if 1 < len(pins) < len(columns) - k - 1 else []:
            pin.role = Role.DIGITAL
    for column in roles.accelerometer_among([each for each in signals if each.role is Role.SIGNAL]):
        column.role = Role.MOTION
    if not any(each.role is Role.LABEL for each in columns):
        codes = [each for each in found if each.role is Role.CODES]
        _infer_label(
            codes, [s for s in signals if s.role in (Role.SIGNAL, Role.CODES)], path, options, notes
        )
    last = columns[-1]
    if last.role is Role.SIGNAL and not last.named and len(signals) > 1 and _is_constant(last):
        notes.append(
            f"{last.name} never changes; if it is a label, give {Option('label-column', 'last')}"
        )


def _is_constant(column: Channel) -> bool:
    return len(values := column.load()) > 10 and bool((values == values[0]).all())


def _infer_label(
    codes: list[Channel], among: list[Channel], path: Path, options: ReadOptions, notes: list[str]
) -> None:
    binary = [each for each in codes if roles.is_binary(each.load())]
    inside = [each for each in codes if not each.named and each not in (among[0], among[-1])]
    if options.label_column is not None:  # which is none
        for column in codes:
            column.role = Role.DIGITAL if column in binary else Role.SIGNAL
    elif binary == codes and (len(codes) > 1 or inside):
        for column in codes:
            column.role = Role.DIGITAL
        notes.append(
            f"if {few(each.name for each in codes)} holds labels, give {Option('label-column')}"
        )
    elif len(codes) > 1 or inside:
        raise _ambiguous(path, codes)
    elif codes:
        codes[0].role = Role.LABEL
        notes.append(
            f"{codes[0].name} is taken for labels; {Option('label-column')} says otherwise, "
            f"and {Option('keep')} takes it as signal"
        )


def _ambiguous(path: Path, found: list[Channel]) -> InputError:
    return InputError(
        f"{path}: the labels may be in {' or '.join(each.name for each in found[:12])}."
        + Remedy(
            "Say which with " + Option("label-column"), "give " + Option("label-column", "none")
        )
    )


def _warn_of_missing(recording: Recording, path: Path) -> None:
    missing = np.isnan(recording.samples)
    if rows := np.count_nonzero(missing.any(axis=1)):
        log.warning(
            "%s: %d row(s) lack a value of %s, the first at %g s. No window with one is used.",
            path,
            rows,
            few(recording.channels[k] for k in np.flatnonzero(missing.any(axis=0))),
            missing.any(axis=1).argmax() / recording.rate,
        )
