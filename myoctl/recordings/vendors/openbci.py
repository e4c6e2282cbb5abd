"""The text that the OpenBCI GUI saves."""

import re

from myoctl.recordings.options import ReadOptions
from myoctl.recordings.roles import Role
from myoctl.recordings.text.header import Table, find_table
from myoctl.recordings.text.lines import Text


def read(text: Text, options: ReadOptions) -> Table:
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
