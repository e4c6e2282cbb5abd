"""MATLAB files. The names of the variables tell which program wrote one."""

from pathlib import Path

from myoctl.recordings.damage import refusing_damage
from myoctl.recordings.formats import (
    mat_biopatrec,
    mat_file,
    mat_labchart,
    mat_ninapro,
    mat_otb,
    named_arrays,
)
from myoctl.recordings.options import ReadOptions
from myoctl.recordings.recording import Recording


def recognises(head: bytes, path: Path) -> bool:
    return mat_file.is_level_5(head) or mat_file.level_4_order(head) is not None


def read(path: Path, options: ReadOptions) -> Recording:
    with refusing_damage(path, "MATLAB", AttributeError):  # a variable may be of any type
        variables = mat_file.load(path)
        if "datastart" in variables:
            return mat_labchart.read(variables, path, options)
        if {"Data", "SamplingFrequency", "Description"} <= variables.keys():
            return mat_otb.read(variables, path, options)
        if "recSession" in variables:
            return mat_biopatrec.read(variables["recSession"], path, options)
        is_ninapro = "emg" in variables and variables.keys() & mat_ninapro.LABELS
        if is_ninapro and options.stream in (None, "emg"):
            return mat_ninapro.read(variables, path, options)
        return named_arrays.read(variables, path, options, "MATLAB")
