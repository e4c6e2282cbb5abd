"""Tables of text: one row a sample, one column a channel. Vendors' own are in `vendors/`."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from myoctl.base.errors import InputError
from myoctl.base.wording import Option, Remedy
from myoctl.recordings.clocks import counter_gaps, unwound
from myoctl.recordings.columns import name_the_label, to_recording
from myoctl.recordings.options import ReadOptions
from myoctl.recordings.recording import Marker, Recording
from myoctl.recordings.roles import Role, judge_by_names, suspicion
from myoctl.recordings.signals import asked_for, pick
from myoctl.recordings.text.header import Column, Table
from myoctl.recordings.text.lines import Text, head_text
from myoctl.recordings.text.rows import Layout, read_rows
from myoctl.recordings.units import is_unit
from myoctl.recordings.vendors.registry import describe

OF_A_VALUE = re.compile(
    r"(?i)(emg|ch|channel|raw|sensor|value|data|signal|analog|adc|voltage|reading)+\W?\d*"
)


def recognises(head: bytes, path: Path) -> bool:
    return bool(re.search(r"\d", head_text(head)))


def read(path: Path, options: ReadOptions) -> Recording:
    return read_text(Text.of(path), options)


def read_text(text: Text, options: ReadOptions) -> Recording:
    path = text.path
    kind, table = describe(text, options)
    # What has neither a name nor a value comes of a delimiter that ends each row.
    columns = [each for each in table.columns if each.named or each.role is not Role.EMPTY]
    judge_by_names(columns)
    for column in asked_for(columns, path, options):
        column.role = Role.SIGNAL
    name_the_label(columns, path, options)
    if options.label_column is None:
        _take_words_for_labels(columns, table.notes)
    if not any(each.role is Role.SIGNAL for each in columns):
        pick(columns, path, options)  # which says what there is instead
    gaps = _load(table, options)
    recording = to_recording(
        columns, path, options, table.rate, gaps, table.guessed_rate, table.beside
    )
    if recording.rate == table.guessed_rate and not (options.rate or table.rate):
        table.notes.append(
            f"the {recording.rate:g} above the rows is taken for the rate; "
            f"{Option('rate')} overrules it"
        )
    events = [Marker(round(at * recording.rate), label) for at, label in sorted(table.events)]
    return replace(
        recording,
        format=kind,
        markers=recording.markers or events,
        inferred=[*table.notes, *recording.inferred],
    )


def _take_words_for_labels(columns: list[Column], notes: list[str]) -> None:
    """Where no name says which, the first column of words that stay the same for a while."""
    if any(each.role is Role.LABEL for each in columns):
        return
    rows = max((len(each.cells) for each in columns), default=0)
    for column in (each for each in columns if each.role is Role.TEXT):
        words = set(column.cells)
        if (
            (not column.named or suspicion(column.name) is Role.SIGNAL)
            and len(words) <= max(len(column.cells) / 10, 3)
            and len(column.cells) > rows / 10
            and any(map(_may_be_a_class, words))
        ):
            column.role = Role.LABEL
            notes.append(
                f"the words in {column.name} are taken for labels; see {Option('label-column')}"
            )
            return


def _may_be_a_class(word: str) -> bool:
    """And not the name or the unit of the value beside it."""
    describes = is_unit(word) or word.endswith(":") or OF_A_VALUE.fullmatch(word)
    return bool(re.search(r"[^\W\d]", word)) and not describes


def _load(table: Table, options: ReadOptions) -> list[int]:
    """Give the columns that matter their values. Returns the gaps."""
    path, columns = table.rows.path, table.columns
    # Of a clock for each channel, only those of the signals are read.
    needless = {
        column
        for column, after, then in zip(columns, columns[1:], columns[2:], strict=False)
        if column.role is then.role is Role.TIME and after.role in (Role.MOTION, Role.OTHER)
    }
    used = {k: each for k, each in enumerate(columns) if each not in needless}
    clocks = [k for k, c in used.items() if c.is_time_of_day and c.role in (Role.TIME, Role.SIGNAL)]
    texts = [k for k, each in used.items() if each.role in (Role.LABEL, Role.MARKER)]
    numbers = [
        k
        for k, each in used.items()
        if (each.role in (Role.SIGNAL, Role.TIME) and k not in clocks)
        or (k == 0 and table.wraps_at and k not in texts)
    ]
    layout = Layout(
        table.dialect,
        len(columns),
        numbers,
        clocks,
        texts,
        ragged=columns[-1].role in (Role.EMPTY, Role.TEXT, Role.MARKER)
        or any(c.rate for c in columns),
        interpret=lambda line, _: None if line == table.heading else line,  # files laid end to end
    )
    rows = read_rows(table.rows, layout, options.skip_damaged)
    if (count := len(rows.values)) < 2:
        raise InputError(f"{path} holds fewer than two rows of numbers. Export it again.")
    if table.claimed_rows > count + 1 and not options.skip_damaged:
        raise InputError(
            f"{path} is cut short: it holds {count} of the {table.claimed_rows} rows that its "
            "header claims."
            + Remedy("Export it again", "take those with " + Option("skip-damaged"))
        )
    for column in columns:
        column.load = partial(np.empty, 0)
    for k, values in zip([*numbers, *clocks, *texts], rows.values.T, strict=True):
        columns[k].load = partial(np.asarray, unwound(values) if k in clocks else values)
        columns[k].texts = rows.texts if k in texts else None
    return [
        *rows.gaps,
        *(counter_gaps(columns[0].load(), table.wraps_at) if table.wraps_at else []),
    ]
