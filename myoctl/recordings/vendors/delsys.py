"""Delsys's CSV: from EMGworks, Trigno Discover and the API."""

import re

from myoctl.recordings.options import ReadOptions
from myoctl.recordings.roles import Role, suspicion
from myoctl.recordings.text.dialect import is_blank
from myoctl.recordings.text.header import Table, find_table
from myoctl.recordings.text.lines import Text
from myoctl.recordings.vendors.headings import number_in, spread, tell_apart


def emgworks(text: Text, options: ReadOptions) -> Table:
    """A line for each channel, and then a column of times before each."""
    label = re.compile(
        r"(?i)Label: (.*) Sampling frequency: (\d[\d.,]*(?:e[-+]?\d+)?) .*?Unit: (\S+)"
    )
    found = {k: m for k, line in enumerate(text.head(5000), 1) if (m := label.search(line[:999]))}
    table = _delsys(find_table(text.between(max(found, default=0) + 1), options))
    stated = {each[1].strip(): each for each in found.values()}
    for column in (each for each in table.columns if each.name in stated):
        column.rate, column.unit = number_in(stated[column.name][2]), stated[column.name][3]
    return table


def discover(text: Text, options: ReadOptions) -> Table:
    """Each sensor's name stands over its first column. The API gives rates with no `Hz`."""
    table = find_table(text, options)
    for column in table.columns:
        if found := re.fullmatch(r"(.*?) ?\((\d{2,5}(?:[.,]\d+)?)\)", column.name):
            column.name, column.rate = found[1], number_in(found[2])
    lines = [line for line in table.title if not is_blank(line)]
    about = re.compile(r"(?i)\W*(sensor mode|application|date/time|collection length)")
    sensors = next((line for line in reversed(lines) if not about.match(line)), "")
    owners = spread(table.dialect.split(sensors), len(table.columns))
    tell_apart(_delsys(table).columns, owners)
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
