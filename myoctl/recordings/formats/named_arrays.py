"""Named arrays in no program's layout, from MATLAB or NumPy: a matrix and what describes it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoctl.base.errors import InputError, suggest
from myoctl.base.wording import Option, Remedy
from myoctl.recordings.columns import name_the_label, to_recording
from myoctl.recordings.formats.mat_file import Variables, texts
from myoctl.recordings.options import ReadOptions, check_size
from myoctl.recordings.recording import Recording
from myoctl.recordings.roles import TRIGGER, Channel, Role, judge_by_names
from myoctl.recordings.signals import channels_of
from myoctl.recordings.units import name_and_unit

Arrays = dict[str, NDArray[Any]]

RATE = re.compile(r"(fs|sf|sr|s?rate|s?freq|frequency|fsamp(le)?|sampl(e|ing)(rate|freq\w*))(hz)?")
TIME = re.compile(r"t|(time(stamp)?s?|seconds)(s|sec|ms)?")
LABEL = re.compile(r"y|labels?|class(es)?|gestures?|targets?|(re)?stimulus")
NAMES = re.compile(r"channels|(ch|chan|channel)?names|(ch|chan|channel)labels|columns")
UNIT = re.compile(r"units?")
ROLES = {TIME: Role.TIME, LABEL: Role.LABEL, TRIGGER: Role.MARKER}  # of an array beside the matrix


def read(variables: Variables, path: Path, options: ReadOptions, kind: str) -> Recording:
    arrays, inferred = dict(_flatten(variables)), list[str]()
    name = _pick_matrix(arrays, path, options, inferred)
    matrix = _upright(arrays.pop(name), name, path, inferred)
    length, count = matrix.shape
    check_size(path, length, count)
    names = _texts(arrays, NAMES, count)
    units = _texts(arrays, UNIT, count) or _texts(arrays, UNIT, 1) * count or [""] * count
    columns = channels_of(names or [f"ch{k + 1}" for k in range(count)], units, matrix)
    rate, rates = _rates(arrays, count, path, options)
    for column, own in zip(columns, rates, strict=True):
        column.named, column.rate = bool(names), own
    judge_by_names(columns)
    columns += _vectors(arrays, length, options)
    name_the_label(columns, path, options)
    if options.label_column is None:
        labels = (column.name for column in columns if column.role is Role.LABEL)
        inferred += [
            f"the labels are those of {n}; {Option('label-column')} says otherwise" for n in labels
        ]
    recording = to_recording(columns, path, options, rate, beside="nothing")
    return replace(recording, format=kind, inferred=[*inferred, *recording.inferred])


def _flatten(variables: Variables, prefix: str = "") -> Iterator[tuple[str, NDArray[Any]]]:
    """A struct's fields become `struct.field`."""
    for name, value in variables.items():
        if isinstance(value, list) and len(value) == 1 and isinstance(value[0], np.ndarray):
            value = value[0]
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{name}.")
        elif isinstance(value, list):
            yield prefix + name, np.array(texts(value), dtype=object)
        elif isinstance(value, np.ndarray):
            yield prefix + name, value.astype(str) if value.dtype.kind == "S" else value


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.rpartition(".")[2].lower())


def _is_numeric(array: NDArray[Any]) -> bool:
    return array.dtype.kind in "iuf"


def _texts(arrays: Arrays, pattern: re.Pattern[str], count: int) -> list[str]:
    for name, array in arrays.items():
        if pattern.fullmatch(_plain(name)) and array.dtype.kind in "UO" and array.size == count:
            return [str(text).strip() for text in array.ravel()]
    return []


def _pick_matrix(arrays: Arrays, path: Path, options: ReadOptions, inferred: list[str]) -> str:
    numeric = [name for name, array in arrays.items() if _is_numeric(array) and array.size > 1]
    if not numeric:
        raise InputError(f"{path} holds no array of numbers. Save one of samples x channels.")
    if options.stream:
        if options.stream not in numeric:
            raise InputError(
                f"{path} has no array {options.stream!r} for "
                + Option("stream")
                + ". "
                + suggest(options.stream, numeric)
            )
        return options.stream
    names = [
        name
        for name in numeric
        if name != options.label_column
        and not any(each.fullmatch(_plain(name)) for each in (*ROLES, NAMES, RATE))
    ] or numeric
    # What is far shorter than the longest describes it, as gains or a date do.
    longest = max(max(arrays[name].shape) for name in names)
    long = [name for name in names if max(arrays[name].shape) * 100 > longest]
    best = [name for name in long if _plain(name) == "emg"] or long
    if len(best) > 1:
        raise InputError(
            f"{path} holds several arrays ({', '.join(best)[:200]})."
            + Remedy("Pick one with " + Option("stream"))
        )
    if len(names) > 1:
        inferred.append(
            f"The signals are those of {best[0]}; {Option('stream')} picks another array."
        )
    return best[0]


def _upright(array: NDArray[Any], name: str, path: Path, inferred: list[str]) -> NDArray[Any]:
    matrix = array.squeeze()
    if matrix.ndim > 2:
        raise InputError(
            f"{path}: {name} has the shape {array.shape}. Save it as samples x channels, with one "
            "file a trial."
        )
    if matrix.ndim < 2:
        return matrix.reshape(-1, 1)
    if matrix.shape[0] < matrix.shape[1]:
        inferred.append(f"The {len(matrix)} rows are the channels, as there are more columns.")
        return matrix.T
    return matrix


def _vectors(arrays: Arrays, length: int, options: ReadOptions) -> list[Channel]:
    """The arrays beside the matrix that hold a time, a label or a marker for each sample."""
    vectors = []
    for name, array in arrays.items():
        role = next((role for names, role in ROLES.items() if names.fullmatch(_plain(name))), None)
        role = Role.LABEL if name == options.label_column else role
        usable = role and (role is not Role.TIME or _is_numeric(array))
        if usable and array.size == length and length in array.shape:
            values = array.astype(float) if role is Role.TIME else array
            unit = name_and_unit(name)[1]
            vectors.append(Channel(name, unit, partial(np.ravel, values), role=role))
    return vectors


def _rates(
    arrays: Arrays, count: int, path: Path, options: ReadOptions
) -> tuple[float | None, list[float | None]]:
    """The file's one rate, or else one for each channel, as Delsys saves them."""
    found = {n: a for n, a in arrays.items() if RATE.fullmatch(_plain(n)) and _is_numeric(a)}
    rates = {name: float(array.item()) for name, array in found.items() if array.size == 1}
    if len(set(rates.values())) > 1 and not options.rate:
        raise InputError(
            f"{path} has several rates ({', '.join(rates)})."
            + Remedy("Give one with " + Option("rate"))
        )
    if each := [array for array in found.values() if array.size == count > 1]:
        return None, [float(f"{rate:.7g}") for rate in each[0].ravel()]
    return next(iter(rates.values())) if len(set(rates.values())) == 1 else None, [None] * count
