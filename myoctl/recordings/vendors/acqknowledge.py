"""The text that AcqKnowledge exports."""

import re

from myoctl.recordings.options import ReadOptions
from myoctl.recordings.roles import Role
from myoctl.recordings.text.header import Table, find_table
from myoctl.recordings.text.lines import Text
from myoctl.recordings.vendors.headings import give_name, number_in


def read(text: Text, options: ReadOptions) -> Table:
    """BIOPAC's text: the interval, a name and a unit for each channel, and a row of counts."""
    lines = [line.strip(' \t,;"') for line in text.head(2100)]
    at = next(k for k, line in enumerate(lines) if line.endswith("msec/sample"))
    count = int(lines[at + 1].split()[0])
    end = at + 2 + 2 * count
    heading = (
        k for k in range(end, min(end + 9, len(lines))) if re.search(r"\bCH\d", lines[k].upper())
    )
    table = find_table(text.between(next(heading, end - 2) + 3), options)
    table.rate = round(1000 / number_in(lines[at].split()[0]), 6)
    numbers = [column for column in table.columns if column.role is None]
    for k, column in enumerate(numbers[-count:]):
        give_name(column, lines[at + 2 + 2 * k])
        column.unit = lines[at + 3 + 2 * k]
    for column in numbers[:-count]:
        column.name, column.role = "time", Role.OTHER
    return table
