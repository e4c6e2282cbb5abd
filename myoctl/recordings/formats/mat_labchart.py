"""LabChart's MATLAB export: one vector, cut up by tables of channels x blocks."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from myoctl.base.arrays import Floats
from myoctl.base.errors import InputError
from myoctl.base.wording import Option, Remedy
from myoctl.recordings.formats.mat_file import Variables, texts
from myoctl.recordings.options import ReadOptions, check_size, choose_rate
from myoctl.recordings.recording import Marker, Recording, join
from myoctl.recordings.roles import Channel, Role
from myoctl.recordings.signals import no_signal, pick


def read(variables: Variables, path: Path, options: ReadOptions) -> Recording:
    starts, ends = variables["datastart"], variables["dataend"]
    check_size(path, variables["data"].size, 1)
    check_size(path, 0, len(starts))
    claimed = np.where(starts > 0, ends + 1.0 - starts, 0)
    if max(ends.max(), claimed.sum()) > variables["data"].size or not (claimed >= 0).all():
        raise ValueError("datastart and dataend do not fit its data")
    titles = texts(variables.get("titles")) + [""] * len(starts)
    titles = [title or f"Channel {k + 1}" for k, title in enumerate(titles[: len(starts)])]
    filled = (variables["samplerate"] > 0) & (starts > 0)
    blocks = np.flatnonzero(filled.any(axis=0)).tolist()
    if options.stream:
        blocks = [block for block in blocks if str(block + 1) == options.stream]
    if options.stream and not blocks:
        raise InputError(
            f"{path} has no samples in block {options.stream!r}."
            + Remedy("Give " + Option("stream") + f" a number from 1 to {starts.shape[1]}")
        )
    if not blocks:
        raise no_signal(path)
    shared = filled[:, blocks].all(axis=1)
    parts = [_block(variables, titles, shared, k, path, options) for k in blocks if shared.any()]
    if len({(part.rate, part.unit, *part.channels) for part in parts}) != 1:
        raise InputError(
            f"The blocks of {path} differ in rate, unit or channels."
            + Remedy("Pick one with " + Option("stream") + f", from 1 to {starts.shape[1]}")
        )
    partly = [titles[k] for k in np.flatnonzero(filled[:, blocks].any(axis=1) & ~shared)]
    return replace(
        join(parts),
        rate=choose_rate(path, parts[0].rate, options),
        format="LabChart .mat",
        inferred=[*parts[0].inferred, *(f"some blocks lack {title}" for title in partly)],
    )


def _block(
    variables: Variables,
    titles: list[str],
    shared: NDArray[np.bool_],
    block: int,
    path: Path,
    options: ReadOptions,
) -> Recording:
    units, codes = (
        dict(enumerate(texts(variables.get("unittext")), 1)),
        variables.get("unittextmap"),
    )
    channels = [
        Channel(
            title,
            "" if codes is None else units.get(codes[k, block], ""),
            partial(_channel, variables, (k, block)),
            float(variables["samplerate"][k, block]),
            None if shared[k] else Role.EMPTY,
        )
        for k, title in enumerate(titles)
    ]
    signals = pick(channels, path, options, "all")
    part = signals.recording(signals.rate or 0)
    return replace(part, markers=_comments(variables, block, part.rate, len(part.samples)))


def _channel(variables: Variables, at: tuple[int, int]) -> Floats:
    first, last = int(variables["datastart"][at]), int(variables["dataend"][at])
    values: Floats = variables["data"].ravel()[first - 1 : last].astype(float)
    if "scaleunits" in variables:  # exported as 16-bit counts
        values = (values + variables["scaleoffset"][at]) * variables["scaleunits"][at]
    return values


def _comments(variables: Variables, block: int, rate: float, length: int) -> list[Marker]:
    table, words = variables.get("com"), texts(variables.get("comtext"))
    if table is None or not table.size:
        return []
    per_tick = rate / float(variables["tickrate"].ravel()[block])
    markers = [
        Marker(min(max(round(tick * per_tick), 0), length - 1), words[int(text) - 1])
        for _, _, tick, _, text in table[table[:, 1] == block + 1].tolist()
    ]
    return sorted(set(markers), key=lambda marker: (marker.sample, marker.label))
