"""The CSV of Vicon Nexus."""

import math
import re

from myoctl.base.errors import InputError
from myoctl.base.wording import Option
from myoctl.recordings.options import ReadOptions
from myoctl.recordings.text.dialect import is_blank, is_number
from myoctl.recordings.text.header import Table, find_table
from myoctl.recordings.text.lines import Text
from myoctl.recordings.units import microvolts_per
from myoctl.recordings.vendors.headings import cells_of, give_name, number_in, spread, tell_apart


def read(text: Text, options: ReadOptions) -> Table:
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
        f"its devices at {other.rate:g} Hz are left out; "
        f"{Option('rate', other.rate)} takes them instead"
        for other in tables
        if other is not table
    ]
    for part in (part for name, part in sections if name == "Events"):
        rate, _, *events = (cells_of(line) for line in part.head(10_000) if not is_blank(line))
        began = (number_in(table.columns[0].cells[0]) - 1) / number_in(rate[0])
        table.events = [(number_in(row[3]) - began, f"{row[1]} {row[2]}") for row in events]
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
        give_name(column, name or column.name)
        column.unit = unit
    devices = spread(split(above[-1]) if len(above) > 1 else [], count)
    tell_apart(table.columns, [device.rpartition(" - ")[2] for device in devices])
    table.rate, table.guessed_rate, table.beside = number_in(cells_of(above[0])[0]), None, "nothing"
    return table
