"""The Ninapro databases: `emg`, and a movement's number for every sample."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from myoctl.base.errors import InputError, suggest
from myoctl.base.wording import Option, Remedy
from myoctl.recordings.formats.mat_file import Variables, number
from myoctl.recordings.labels import spans_of_column
from myoctl.recordings.options import ReadOptions, check_size, choose_rate
from myoctl.recordings.recording import Recording, Span

LABELS = ("restimulus", "stimulus")  # as corrected to the muscles' activity, and as cued
SENSORS = ("acc", "gyro", "mag", "glove", "inclin", "force")
DB1_RATE = 100.0


def read(variables: Variables, path: Path, options: ReadOptions) -> Recording:
    emg = variables["emg"]
    emg = emg.T if emg.shape[0] < emg.shape[1] else emg
    length, count = emg.shape
    check_size(path, length, count)
    inferred = []
    stated = number(variables["frequency"]) if "frequency" in variables else None
    if stated is None and not options.rate and _is_db1(variables):
        stated = DB1_RATE
        inferred.append("The rate is Ninapro DB1's, the only one with 10 rectified channels.")
    return Recording(
        samples=np.ascontiguousarray(emg, float),
        rate=choose_rate(path, stated, options),
        channels=[f"emg{k + 1}" for k in range(count)],
        spans=_spans(variables, length, path, options, inferred),
        format="Ninapro",
        left_out=[name for name in SENSORS if name in variables],
        inferred=inferred,
    )


def _is_db1(variables: Variables) -> bool:
    emg, glove = variables["emg"], variables.get("glove", [])
    return bool(emg.shape[1] == 10 and np.shape(glove)[1:] == (22,) and (emg >= 0).all())


def _spans(
    variables: Variables, length: int, path: Path, options: ReadOptions, inferred: list[str]
) -> list[Span]:
    name = str(options.label_column or next(name for name in LABELS if name in variables))
    if name.lower() == "none":
        return []
    if name not in variables:
        raise InputError(
            f"{path} has no {name!r} for "
            + Option("label-column")
            + f". {suggest(name, variables)}"
        )
    codes = variables[name].ravel()
    if abs(len(codes) - length) > max(length / 100, 10):
        raise InputError(
            f"{path} has {len(codes):,} labels in {name} for {length:,} samples."
            + Remedy("Name another variable with " + Option("label-column") + ", or none")
        )
    inferred.append(f"The labels are those of {name}, where 0 is rest.")
    if len(codes) != length:  # as in several published files
        inferred.append(f"Its {len(codes):,} labels start with the {length:,} samples.")
    spans = spans_of_column(codes[:length])
    return [replace(span, label="rest") if span.label == "0" else span for span in spans]
