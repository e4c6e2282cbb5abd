"""The MATLAB export of OT Bioelettronica's OT BioLab."""

import re
from pathlib import Path

import numpy as np

from myoctl.recordings.formats.mat_file import Variables, number, texts
from myoctl.recordings.options import ReadOptions, check_size, choose_rate
from myoctl.recordings.recording import Recording
from myoctl.recordings.signals import keep_signals

UNIT = re.compile(r"\[([^\[\]]*)\]\s*$")
AUXILIARY = re.compile(r"(?<![a-z])aux(?![a-z])", re.IGNORECASE)


def read(variables: Variables, path: Path, options: ReadOptions) -> Recording:
    names, data = texts(variables["Description"]), variables["Data"]
    samples = np.hstack(data) if isinstance(data, list) else data
    if samples.shape[1] != len(names):
        samples = samples.T
    if samples.ndim != 2 or samples.shape[1] != len(names):
        raise ValueError(f"Data does not have the {len(names)} channels of Description")
    check_size(path, *samples.shape)
    # Auxiliary inputs are in volts too, but carry force or a trigger.
    auxiliary = [name for name in names if AUXILIARY.search(name)]
    units = [found[1] if (found := UNIT.search(name)) else "" for name in names]
    if len(auxiliary) < len(names):
        units = ["" if name in auxiliary else unit for name, unit in zip(names, units, strict=True)]
    stored = Recording(
        samples=samples,
        rate=choose_rate(path, number(variables["SamplingFrequency"]), options),
        channels=names,
        format="OT Bioelettronica .mat",
    )
    return keep_signals(stored, units, path, options)
