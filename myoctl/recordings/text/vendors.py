"""Each vendor's table: how to know it, and what it says beyond what any table does."""

import json
import math
import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from myoctl.base.errors import InputError
from myoctl.recordings.damage import refusing_damage
from myoctl.recordings.options import ReadOptions
from myoctl.recordings.roles import Role, suspicion
from myoctl.recordings.text import serial
from myoctl.recordings.text.dialect import Dialect, is_blank, is_number
from myoctl.recordings.text.header import Column, Table, find_table
from myoctl.recordings.text.lines import Text
from myoctl.recordings.units import microvolts_per


def _name(column: Column, name: str) -> None:
    column.name, column.named = name, True


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _cells(line: str) -> list[str]:
    """Of a line of a header, by its own delimiter."""
    return Dialect(next((each for each in "\t;" if each in line), ",")).split(line)


def _spread(cells: list[str], count: int) -> list[str]:
    """A heading over several columns stands in the first of them."""
    spread = [""]
    for cell in (cells + [""] * count)[:count]:
        spread.append(cell or spread[-1])
    return spread[1:]


def _tell_apart(columns: list[Column], owners: list[str]) -> None:
    counts = Counter(column.name for column in columns)
    for column, owner in zip(columns, owners, strict=True):
        if owner and (counts[column.name] > 1 or column.name.isdigit()):
            _name(column, f"{owner}: {column.name}")


def openbci(text: Text, options: ReadOptions) -> Table:
    table = find_table(text, options)
    index, *columns = table.columns
    stated = re.search(r"(?i)Number of channels\W+(\d{1,6})", "\n".join(text.head(20)))
    named = sum(column.name.upper().startswith("EXG") for column in columns)
    # The oldest files say neither; an accelerometer and clocks follow their 4, 8 or 16 channels.
    fitting = max((n for n in (4, 8, 16) if n <= len(columns)), default=0)
    if not 0 < (count := int(stated[1]) if stated else named or fitting) <= len(columns):
        raise ValueError(f"it claims {count} channels in rows of {len(columns) + 1} values")
    index.role, table.wraps_at = Role.COUNTER, 256 if count != 4 else None
    for k, column in enumerate(columns[:count]):
        column.name, column.unit, column.role = f"EXG Channel {k}", "uV", Role.SIGNAL
    for column in columns[count:]:  # its clocks tell when a packet arrived, and no more
        column.role = Role.MARKER if column.name.lower().startswith("marker") else Role.OTHER
    return table


def opensim(text: Text, options: ReadOptions) -> Table:
    lines = text.head(20_000)
    end = next(k for k, line in enumerate(lines) if re.match(r'(?i)"?endheader', line))
    table = find_table(text.between(end + 2), options)
    if claimed := re.search(r"(?im)^(?:nRows|datarows)\W+(\d{1,15})", "\n".join(lines[:end])):
        table.claimed_rows = int(claimed[1])
    table.columns[0].unit = "s"
    return table


def emgworks(text: Text, options: ReadOptions) -> Table:
    """A line for each channel, and then a column of times before each."""
    label = re.compile(
        r"(?i)Label: (.*) Sampling frequency: (\d[\d.,]*(?:e[-+]?\d+)?) .*?Unit: (\S+)"
    )
    found = {k: m for k, line in enumerate(text.head(5000), 1) if (m := label.search(line[:999]))}
    table = _delsys(find_table(text.between(max(found, default=0) + 1), options))
    stated = {each[1].strip(): each for each in found.values()}
    for column in (each for each in table.columns if each.name in stated):
        column.rate, column.unit = _number(stated[column.name][2]), stated[column.name][3]
    return table


def discover(text: Text, options: ReadOptions) -> Table:
    """Each sensor's name stands over its first column. The API gives rates with no `Hz`."""
    table = find_table(text, options)
    for column in table.columns:
        if found := re.fullmatch(r"(.*?) ?\((\d{2,5}(?:[.,]\d+)?)\)", column.name):
            column.name, column.rate = found[1], _number(found[2])
    lines = [line for line in table.title if not is_blank(line)]
    about = re.compile(r"(?i)\W*(sensor mode|application|date/time|collection length)")
    sensors = next((line for line in reversed(lines) if not about.match(line)), "")
    owners = _spread(table.dialect.split(sensors), len(table.columns))
    _tell_apart(_delsys(table).columns, owners)
    return table


def _delsys(table: Table) -> Table:
    """Sensors may themselves be named EMG something, so the channel's own name decides."""
    for column in table.columns:
        if re.fullmatch(r"(?i)X( ?\[s\].*)?|.*Time Series.*", column.name):
            column.role, column.unit = Role.TIME, "s"
        elif re.match(r"(?i)(IM )?EMG(?![a-z])", column.name.rpartition(": ")[2]):
            column.role = column.role or Role.SIGNAL
        elif column.role is None:
            column.role = Role.MOTION if suspicion(column.name) is Role.MOTION else Role.OTHER
    table.rate = None
    return table


def noraxon(text: Text, options: ReadOptions) -> Table:
    """A row of keys and a row of their values, and then the table."""
    lines = text.head(50)
    keys = next(k for k, line in enumerate(lines) if "begin_time" in line.lower())
    values = next(k for k in range(keys + 1, len(lines)) if not is_blank(lines[k]))
    stated = dict(zip(_cells(lines[keys].lower()), _cells(lines[values]), strict=False))
    table = find_table(text.between(values + 2), options)
    table.rate = _number(stated["frequency"]) if stated.get("frequency") else None
    for column in table.columns:
        if column.name.lower() == "time":
            column.unit = column.unit or stated.get("time_units", "s")
        elif column.name.lower() == "activity":  # named in its first row alone
            column.role = Role.MARKER
        elif column.name.lower() == "value":  # in an export of one file a channel
            column.name, column.unit = stated.get("name") or "value", stated.get("units", "")
    return table


def opensignals(text: Text, options: ReadOptions) -> Table:
    """A line of JSON lists each device's columns, and the sensor on each analog one."""
    line = next(line for line in text.head(20) if "{" in line)
    line = line.replace('""', '"') if line.startswith('"') else line  # as a spreadsheet saves it
    devices, _ = json.JSONDecoder().raw_decode(line[line.index("{") :])
    table, sensors, owners = find_table(text, options), {}, []
    columns = iter(table.columns)
    for address, device in sorted(devices.items(), key=lambda item: item[1].get("position", 0)):
        names, kinds = device["column"], [str(each).upper() for each in device["sensor"]]
        kinds = [""] * (len(names) - len(kinds)) + kinds
        for name, kind in zip(names, kinds, strict=True):
            _name(column := next(columns), str(name))
            column.role = Role.COUNTER if name == "nSeq" else Role.DIGITAL
            column.rate, sensors[column] = float(device["sampling rate"]), kind
            owners.append(address)
            if device.get("convertedValues"):
                column.unit = {"EMG": "mV", "ECG": "mV", "EEG": "uV"}.get(kind[:3], "")
    has_emg = any("EMG" in kind for kind in sensors.values())
    wanted = "EMG|RAW" if has_emg else "EEG|ECG|EOG|RAW|CUSTOM"
    for column in (each for each in sensors if sensors[each]):
        column.role = Role.SIGNAL if re.search(wanted, sensors[column]) else Role.SENSOR
    for column in columns:
        column.role = column.role or Role.OTHER
    _tell_apart(list(sensors), owners)
    table.wraps_at = 16
    return table


def vicon(text: Text, options: ReadOptions) -> Table:
    """Sections, each with its name, its rate, and rows of devices, channels and units."""
    heading = re.compile(r'"?([A-Z][A-Za-z ]{3,30})"?[,;\s]*')
    starts = {
        number + k: found[1].strip()
        for number, lines in text.batches()
        for k, line in enumerate(lines)
        if line[:2].strip('"').isalpha() and (found := heading.fullmatch(line))
    }
    sections = [
        (starts[start], text.between(start + 1, stop))
        for start, stop in zip(starts, [*list(starts)[1:], None], strict=True)
    ][:20]
    tables = [_devices(part, options) for name, part in sections if name.lower() == "devices"]
    if not tables:
        raise InputError(f"{text.path} has no Devices section. Export it with the EMG devices.")

    def merit(table: Table) -> tuple[bool, int]:
        chosen = math.isclose(table.rate or 0, options.rate or -1, rel_tol=0.02)
        return chosen, sum(bool(microvolts_per(column.unit)) for column in table.columns)

    table = max(tables, key=merit)
    table.notes += [
        f"its devices at {other.rate:g} Hz are left out; --rate {other.rate:g} takes them instead"
        for other in tables
        if other is not table
    ]
    for part in (part for name, part in sections if name == "Events"):
        rate, _, *events = (_cells(line) for line in part.head(10_000) if not is_blank(line))
        began = (_number(table.columns[0].cells[0]) - 1) / _number(rate[0])
        table.events = [(_number(row[3]) - began, f"{row[1]} {row[2]}") for row in events]
    return table


def _devices(part: Text, options: ReadOptions) -> Table:
    lines = part.head(20)
    at = next(k for k, line in enumerate(lines) if re.match(r"(?i)\W*Frame\b", line))
    above = [line for line in lines[:at] if not is_blank(line)]
    table = find_table(part.between(part.start + at + 1), options)
    split, count = table.dialect.split, len(table.columns)
    units = next(split(line) for line in lines[at + 1 :] if not is_blank(line))
    units = [] if is_number(units[0]) else units
    for column, name, unit in zip(
        table.columns, split(lines[at]), units + [""] * count, strict=False
    ):
        _name(column, name or column.name)
        column.unit = unit
    devices = _spread(split(above[-1]) if len(above) > 1 else [], count)
    _tell_apart(table.columns, [device.rpartition(" - ")[2] for device in devices])
    table.rate, table.guessed_rate, table.beside = _number(_cells(above[0])[0]), None, "nothing"
    return table


def acqknowledge(text: Text, options: ReadOptions) -> Table:
    """BIOPAC's text: the interval, a name and a unit for each channel, and a row of counts."""
    lines = [line.strip(' \t,;"') for line in text.head(2100)]
    at = next(k for k, line in enumerate(lines) if line.endswith("msec/sample"))
    count = int(lines[at + 1].split()[0])
    end = at + 2 + 2 * count
    heading = (
        k for k in range(end, min(end + 9, len(lines))) if re.search(r"\bCH\d", lines[k].upper())
    )
    table = find_table(text.between(next(heading, end - 2) + 3), options)
    table.rate = round(1000 / _number(lines[at].split()[0]), 6)
    numbers = [column for column in table.columns if column.role is None]
    for k, column in enumerate(numbers[-count:]):
        _name(column, lines[at + 2 + 2 * k])
        column.unit = lines[at + 3 + 2 * k]
    for column in numbers[:-count]:
        column.name, column.role = "time", Role.OTHER
    return table


class Vendor(NamedTuple):
    name: str
    recognises: Callable[[str], object]  # by the start of the text
    read: Callable[[Text, ReadOptions], Table]


def _has(pattern: str) -> Callable[[str], object]:
    return re.compile(pattern, re.IGNORECASE | re.MULTILINE).search


VENDORS = [
    Vendor("OpenBCI GUI", _has(r'^"?%\s*OpenBCI Raw'), openbci),
    Vendor("OpenSignals", _has(r'^"?# ?OpenSignals Text File'), opensignals),
    Vendor("OpenSim", _has(r'^"?endheader\W*$'), opensim),
    Vendor("EMGworks", _has(r'^"?(Label: .* Sampling frequency:|X ?\[s\]"?[,;\t].*EMG)'), emgworks),
    Vendor("Trigno Discover", _has(r'^"?Application:.*(Trigno|Delsys)'), discover),
    Vendor("Delsys API", _has(r"\bEMG \d+ ?\(\d{3,4}([.,]\d+)?\)"), discover),
    Vendor("Noraxon", _has(r"^\W?type\b.*\bbegin_time\b"), noraxon),
    Vendor(
        "Vicon Nexus",
        _has(r'^"?(Devices|Trajectories|Joints|Model Outputs|Events)"?[,;\s]*\n"?\d'),
        vicon,
    ),
    Vendor("AcqKnowledge text", _has(r"msec/sample\W*\n\W?\d+ channels?"), acqknowledge),
    Vendor("serial monitor", serial.recognises, serial.read),
]


def describe(text: Text, options: ReadOptions) -> tuple[str, Table]:
    """The name of the format, and the table."""
    head = "\n".join(line[:2000] for line in text.head(300))
    if (vendor := next((each for each in VENDORS if each.recognises(head)), None)) is None:
        return "table", find_table(text, options)
    with refusing_damage(text.path, vendor.name, StopIteration, AttributeError, RecursionError):
        return vendor.name, vendor.read(text, options)
