"""Every vendor's table, and telling which one a text is."""

import re
from collections.abc import Callable
from typing import NamedTuple

from myoctl.recordings.damage import refusing_damage
from myoctl.recordings.options import ReadOptions
from myoctl.recordings.text.header import Table, find_table
from myoctl.recordings.text.lines import Text
from myoctl.recordings.vendors import (
    acqknowledge,
    delsys,
    noraxon,
    openbci,
    opensignals,
    opensim,
    serial,
    vicon,
)


class Vendor(NamedTuple):
    name: str
    recognises: Callable[[str], object]  # by the start of the text
    read: Callable[[Text, ReadOptions], Table]


def _has(pattern: str) -> Callable[[str], object]:
    return re.compile(pattern, re.IGNORECASE | re.MULTILINE).search


VENDORS = [
    Vendor("OpenBCI GUI", _has(r'^"?%\s*OpenBCI Raw'), openbci.read),
    Vendor("OpenSignals", _has(r'^"?# ?OpenSignals Text File'), opensignals.read),
    Vendor("OpenSim", _has(r'^"?endheader\W*$'), opensim.read),
    Vendor(
        "EMGworks",
        _has(r'^"?(Label: .* Sampling frequency:|X ?\[s\]"?[,;\t].*EMG)'),
        delsys.emgworks,
    ),
    Vendor("Trigno Discover", _has(r'^"?Application:.*(Trigno|Delsys)'), delsys.discover),
    Vendor("Delsys API", _has(r"\bEMG \d+ ?\(\d{3,4}([.,]\d+)?\)"), delsys.discover),
    Vendor("Noraxon", _has(r"^\W?type\b.*\bbegin_time\b"), noraxon.read),
    Vendor(
        "Vicon Nexus",
        _has(r'^"?(Devices|Trajectories|Joints|Model Outputs|Events)"?[,;\s]*\n"?\d'),
        vicon.read,
    ),
    Vendor("AcqKnowledge text", _has(r"msec/sample\W*\n\W?\d+ channels?"), acqknowledge.read),
    Vendor("serial monitor", serial.recognises, serial.read),
]


def describe(text: Text, options: ReadOptions) -> tuple[str, Table]:
    """The name of the format, and the table."""
    head = "\n".join(line[:2000] for line in text.head(300))
    if (vendor := next((each for each in VENDORS if each.recognises(head)), None)) is None:
        return "table", find_table(text, options)
    with refusing_damage(text.path, vendor.name, StopIteration, AttributeError, RecursionError):
        return vendor.name, vendor.read(text, options)
