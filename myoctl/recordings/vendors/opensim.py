"""OpenSim's `.sto` and `.mot`."""

import re

from myoctl.recordings.options import ReadOptions
from myoctl.recordings.text.header import Table, find_table
from myoctl.recordings.text.lines import Text


def read(text: Text, options: ReadOptions) -> Table:
    lines = text.head(20_000)
    end = next(k for k, line in enumerate(lines) if re.match(r'(?i)"?endheader', line))
    table = find_table(text.between(end + 2), options)
    if claimed := re.search(r"(?im)^(?:nRows|datarows)\W+(\d{1,15})", "\n".join(lines[:end])):
        table.claimed_rows = int(claimed[1])
    table.columns[0].unit = "s"
    return table
