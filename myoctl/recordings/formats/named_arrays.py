"""Named arrays in no program's layout, from MATLAB or NumPy: a matrix and what describes it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoctl.base.errors import InputError, suggest
from myoctl.recordings.formats.mat_file import Variables, texts
from myoctl.recordings.labels import markers_of_trigger, spans_of_column
from myoctl.recordings.options import ReadOptions, check_size, choose_rate
from myoctl.recordings.recording import Recording
from myoctl.recordings.signals import TRIGGER, keep_signals

Arrays = dict[str, NDArray[Any]]

RATE = re.compile(r"(fs|sf|sr|s?rate|s?freq|frequency|fsamp(le)?|sampl(e|ing)(rate|freq\w*))(hz)?")
TIME = re.compile(r"t|(time(stamp)?s?|seconds)(s|sec|ms)?")
LABEL = re.compile(r"y|labels?|class(es)?|gestures?|targets?|(re)?stimulus")
NAMES = re.compile(r"channels|(ch|chan|channel)?names|(ch|chan|channel)labels|columns")
UNIT = re.compile(r"units?")
SHORTEST_LABEL = 20  # samples, on average: a column that changes faster is a signal


def read(variables: Variables, path: Path, options: ReadOptions, kind: str) -> Recording:
    arrays, inferred = dict(_flatten(variables)), list[str]()
    name = _pick_matrix(arrays, path, options, inferred)
    matrix = _upright(arrays.pop(name), name, path, inferred)
    length, count = matrix.shape
    check_size(path, length, count)
    vectors = {
        key: a.ravel() for key, a in arrays.items() if a.size == length and length in a.shape
    }
    names = _texts(arrays, NAMES, count) or [f"ch{k + 1}" for k in range(count)]
    units = _texts(arrays, UNIT, count) or _texts(arrays, UNIT, 1) * count or [""] * count

    codes, label = _labels(matrix, names, vectors, path, options, inferred)
    clocks = [k for k in range(count) if count > 1 and k != label and _is_clock(matrix[:, k])]
    if len(clocks) == count:
        clocks = []
    inferred += [f"Column {k + 1} rises evenly, so it is a counter or a clock." for k in clocks]
    kept = [k for k in range(count) if k != label and k not in clocks]
    times = {**{names[k]: matrix[:, k] for k in range(count)}, **vectors}
    stated, gaps = _rate(arrays, times, path, options, inferred)
    triggers = [values for key, values in vectors.items() if TRIGGER.fullmatch(_plain(key))]
    stored = Recording(
        samples=matrix if len(kept) == count else matrix[:, kept],
        rate=choose_rate(path, stated, options),
        channels=[names[k] for k in kept],
        spans=[] if codes is None else spans_of_column(codes),
        markers=markers_of_trigger(triggers[0]) if triggers else [],
        gaps=gaps,
        format=kind,
        left_out=[names[k] for k in clocks],
    )
    return replace(keep_signals(stored, [units[k] for k in kept], path), inferred=inferred)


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
                f"{path} has no array {options.stream!r} for --stream. "
                + suggest(options.stream, numeric)
            )
        return options.stream
    names = [
        name
        for name in numeric
        if name != options.label_column
        and not any(each.fullmatch(_plain(name)) for each in (TIME, LABEL, NAMES, TRIGGER))
    ] or numeric
    # What is far shorter than the longest describes it, as gains or a date do.
    longest = max(max(arrays[name].shape) for name in names)
    long = [name for name in names if max(arrays[name].shape) * 100 > longest]
    best = [name for name in long if _plain(name) == "emg"] or long
    if len(best) > 1:
        raise InputError(
            f"{path} holds several arrays ({', '.join(best)[:200]}). Pick one with --stream."
        )
    if len(names) > 1:
        inferred.append(f"The signals are those of {best[0]}; --stream picks another array.")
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


def _is_clock(column: NDArray[Any]) -> bool:
    steps = np.diff(column[:5000].astype(float))
    if len(steps) < 100 or not (usual := np.median(steps)) > 0:
        return False
    return bool(np.mean(np.abs(steps - usual) < 0.01 * usual) > 0.98)  # a counter may wrap


def _is_label(column: NDArray[Any]) -> bool:
    changes = np.count_nonzero(column[1:] != column[:-1])
    return bool(0 < changes < len(column) / SHORTEST_LABEL and (column % 1 == 0).all())


def _labels(
    matrix: NDArray[Any],
    names: list[str],
    vectors: Arrays,
    path: Path,
    options: ReadOptions,
    inferred: list[str],
) -> tuple[NDArray[Any] | None, int | None]:
    """A label for every sample, and the column of the matrix that they are, if they are one."""
    choice = "" if options.label_column is None else str(options.label_column)
    if choice.lower() == "none":
        return None, None
    if not choice:
        found = [name for name in [*vectors, *names] if LABEL.fullmatch(_plain(name))] or [
            name
            for name, column in zip(names, matrix.T, strict=True)
            if len(names) > 1 and not TRIGGER.fullmatch(name) and _is_label(column)
        ]
        if len(found) > 1:
            raise InputError(
                f"{path}: any of {', '.join(found)[:200]} could hold the labels. Name one with "
                "--label-column, or none."
            )
        if not found:
            return None, None
        choice = found[0]
        inferred.append(f"The labels are those of {choice}; --label-column says otherwise.")
    if choice in vectors:
        return vectors[choice], None
    columns = {name: k for k, name in enumerate(names)}
    columns |= {str(k + 1): k for k in range(len(names))}
    if choice not in columns:
        raise InputError(
            f"{path} has no column {choice!r}, nor such an array of {len(matrix):,} labels. Give "
            f"--label-column {''.join(f'{name}, ' for name in vectors)}a number from 1 to "
            f"{len(names)}, or none."
        )
    return matrix[:, columns[choice]], columns[choice]


def _rate(
    arrays: Arrays, vectors: Arrays, path: Path, options: ReadOptions, inferred: list[str]
) -> tuple[float | None, list[int]]:
    """The rate from a variable or else from times, and the gaps in those times."""
    rates = {
        name: float(array.item())
        for name, array in arrays.items()
        if RATE.fullmatch(_plain(name)) and array.size == 1 and _is_numeric(array)
    }
    if len(set(rates.values())) > 1 and not options.rate:
        raise InputError(f"{path} has several rates ({', '.join(rates)}). Give one with --rate.")
    rate = next(iter(rates.values())) if len(set(rates.values())) == 1 else None
    for name, times in vectors.items():
        if not (TIME.fullmatch(_plain(name)) and _is_numeric(times) and len(times) > 1):
            continue
        steps = np.diff(times.astype(float))
        usual = float(np.median(steps))
        even = np.abs(steps - usual) < 0.75 * usual
        if even.mean() < 0.95:
            continue  # times of arrival, which say little of the spacing
        step = float(steps[even].mean()) / (1000 if re.search(r"(?i)[\W_]ms\W?$", name) else 1)
        if rate is None and not options.rate and step < 0.05:  # longer steps may be in any unit
            rate = float(f"{1 / step:.7g}")
            inferred.append(f"The rate comes from the times in {name}.")
        return rate, (np.flatnonzero(~even) + 1).tolist()
    return rate, []
