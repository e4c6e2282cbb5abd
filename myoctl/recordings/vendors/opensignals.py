"""The text of OpenSignals, for BITalino and biosignalsplux."""

import json
import re

from myoctl.recordings.options import ReadOptions
from myoctl.recordings.roles import Role
from myoctl.recordings.text.header import Table, find_table
from myoctl.recordings.text.lines import Text
from myoctl.recordings.vendors.headings import give_name, tell_apart


def read(text: Text, options: ReadOptions) -> Table:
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
            give_name(column := next(columns), str(name))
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
    tell_apart(list(sensors), owners)
    table.wraps_at = 16
    return table
