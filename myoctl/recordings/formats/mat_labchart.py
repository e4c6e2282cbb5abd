"""LabChart's MATLAB export: one vector, cut up by tables of channels x blocks."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.base.errors import InputError
from myoctl.recordings.formats.mat_file import Variables, texts
from myoctl.recordings.options import ReadOptions, check_size, choose_rate
from myoctl.recordings.recording import Marker, Recording, join
from myoctl.recordings.signals import named_as_signals, no_signal
from myoctl.recordings.units import microvolts_per, note_on_units


class _Block(NamedTuple):
    number: int  # from 0
    rate: float
    units: dict[int, str]  # of its signal channels


def read(variables: Variables, path: Path, options: ReadOptions) -> Recording:
    starts, ends = variables["datastart"], variables["dataend"]
    check_size(path, variables["data"].size, 1)
    check_size(path, 0, len(starts))
    claimed = np.where(starts > 0, ends + 1.0 - starts, 0)
    if max(ends.max(), claimed.sum()) > variables["data"].size or not (claimed >= 0).all():
        raise ValueError("datastart and dataend do not fit its data")
    titles = texts(variables.get("titles")) + [""] * len(starts)
    titles = [title or f"Channel {k + 1}" for k, title in enumerate(titles[: len(starts)])]
    blocks = [b for k in range(starts.shape[1]) if (b := _block(variables, titles, k))]
    if options.stream:
        blocks = [block for block in blocks if str(block.number + 1) == options.stream]
    if options.stream and not blocks:
        raise InputError(
            f"{path} has no samples in block {options.stream!r}. Give --stream a number from 1 to "
            f"{starts.shape[1]}."
        )
    if not blocks:
        raise no_signal(path)
    shared = [k for k in blocks[0].units if all(k in block.units for block in blocks)]
    parts = [_read_block(variables, titles, shared, block) for block in blocks if shared]
    if len({(part.rate, part.unit) for part in parts}) != 1:
        raise InputError(
            f"The blocks of {path} differ in rate, unit or channels. Pick one with --stream, from "
            f"1 to {starts.shape[1]}."
        )
    partial = sorted({k for block in blocks for k in block.units} - set(shared))
    return replace(
        join(parts),
        rate=choose_rate(path, blocks[0].rate, options),
        format="LabChart .mat",
        left_out=[title for k, title in enumerate(titles) if k not in shared],
        inferred=[
            *parts[0].inferred,
            *(f"{titles[k]} is left out, as some blocks lack it." for k in partial),
        ],
    )


def _block(variables: Variables, titles: list[str], number: int) -> _Block | None:
    """A block's signal channels, at the rate that most of its voltages share."""
    rates, starts = variables["samplerate"][:, number], variables["datastart"][:, number]
    filled = np.flatnonzero((rates > 0) & (starts > 0)).tolist()
    names = dict(enumerate(texts(variables.get("unittext")), 1))
    codes = variables.get("unittextmap")
    units = ["" if codes is None else names.get(codes[k, number], "") for k in filled]
    signals = {filled[i]: units[i] for i in named_as_signals([titles[k] for k in filled])}
    if not signals:
        return None
    voltages = [k for k, unit in signals.items() if microvolts_per(unit)]
    counts = Counter(float(rates[k]) for k in voltages or signals)
    rate = max(counts, key=lambda rate: (counts[rate], rate))
    return _Block(number, rate, {k: unit for k, unit in signals.items() if rates[k] == rate})


def _read_block(
    variables: Variables, titles: list[str], channels: list[int], block: _Block
) -> Recording:
    columns = [_channel(variables, (k, block.number)) for k in channels]
    length = min(map(len, columns))
    names = [titles[k] for k in channels]
    scales = [microvolts_per(block.units[k]) for k in channels]
    return Recording(
        samples=np.column_stack(
            [c[:length] * (s or 1) for c, s in zip(columns, scales, strict=True)]
        ),
        rate=block.rate,
        channels=names,
        unit="uV" if any(scales) else "",
        markers=_comments(variables, block, length),
        inferred=note_on_units(names, scales),
    )


def _channel(variables: Variables, at: tuple[int, int]) -> Floats:
    first, last = int(variables["datastart"][at]), int(variables["dataend"][at])
    values: Floats = variables["data"].ravel()[first - 1 : last].astype(float)
    if "scaleunits" in variables:  # exported as 16-bit counts
        values = (values + variables["scaleoffset"][at]) * variables["scaleunits"][at]
    return values


def _comments(variables: Variables, block: _Block, length: int) -> list[Marker]:
    table, words = variables.get("com"), texts(variables.get("comtext"))
    if table is None or not table.size:
        return []
    per_tick = block.rate / float(variables["tickrate"].ravel()[block.number])
    markers = [
        Marker(min(max(round(tick * per_tick), 0), length - 1), words[int(text) - 1])
        for _, _, tick, _, text in table[table[:, 1] == block.number + 1].tolist()
    ]
    return sorted(set(markers), key=lambda marker: (marker.sample, marker.label))
