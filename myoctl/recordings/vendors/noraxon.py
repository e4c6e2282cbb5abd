"""Noraxon's CSV."""

from myoctl.recordings.options import ReadOptions
from myoctl.recordings.roles import Role
from myoctl.recordings.text.dialect import is_blank
from myoctl.recordings.text.header import Table, find_table
from myoctl.recordings.text.lines import Text
from myoctl.recordings.vendors.headings import cells_of, number_in


def read(text: Text, options: ReadOptions) -> Table:
    """A row of keys and a row of their values, and then the table."""
    lines = text.head(50)
    keys = next(k for k, line in enumerate(lines) if "begin_time" in line.lower())
    values = next(k for k in range(keys + 1, len(lines)) if not is_blank(lines[k]))
    stated = dict(zip(cells_of(lines[keys].lower()), cells_of(lines[values]), strict=False))
    table = find_table(text.between(values + 2), options)
    table.rate = number_in(stated["frequency"]) if stated.get("frequency") else None
    for column in table.columns:
        if column.name.lower() == "time":
            column.unit = column.unit or stated.get("time_units", "s")
        elif column.name.lower() == "activity":  # named in its first row alone
            column.role = Role.MARKER
        elif column.name.lower() == "value":  # in an export of one file a channel
            column.name, column.unit = stated.get("name") or "value", stated.get("units", "")
    return table
