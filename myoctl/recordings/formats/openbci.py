"""The OpenBCI GUI's text files, with the old header or the new."""

import re
from pathlib import Path

from myoctl.base.errors import InputError
from myoctl.recordings.labels import markers_of_trigger
from myoctl.recordings.options import ReadOptions, check_size, choose_rate
from myoctl.recordings.recording import Recording
from myoctl.recordings.text.columns import counter_gaps
from myoctl.recordings.text.dialect import is_blank, is_number, sniff
from myoctl.recordings.text.lines import first_lines, head_text
from myoctl.recordings.text.rows import Layout, read_rows


def recognises(head: bytes, path: Path) -> bool:
    return bool(re.search(r'(?im)^"?%\s*OpenBCI Raw', head_text(head)[:1000]))


def read(path: Path, options: ReadOptions) -> Recording:
    lines = first_lines(path)
    dialect = sniff(path, lines, options.decimal)
    rows = {k: dialect.split(line) for k, line in enumerate(lines) if not is_blank(line)}
    data = [
        k for k, row in rows.items() if len(row) > 2 and is_number(row[0]) and is_number(row[1])
    ]
    if not data:
        raise InputError(f"{path} holds no rows of samples. Record it again.")
    header = "\n".join(lines[: data[0]])
    names = next((row for k, row in rows.items() if k < data[0] and "index" in row[0].lower()), [])
    width = sorted(len(rows[k]) for k in data)[len(data) // 2]
    stated = re.search(r"(?i)Number of channels\W+(\d{1,6})", header)
    named = sum(name.upper().startswith("EXG") for name in names)
    # The oldest files say neither; an accelerometer and clocks follow their 4, 8 or 16 channels.
    count = (
        int(stated[1]) if stated else named or max((n for n in (4, 8, 16) if n < width), default=0)
    )
    check_size(path, 0, count)
    if not 0 < count < width:
        raise InputError(
            f"{path} claims {count} channels in rows of {width} values. Copy it again."
        )
    marker = [k for k, name in enumerate(names[:width]) if name.lower().startswith("marker")][:1]
    layout = Layout(dialect, data[0] + 1, width, [*range(count + 1), *marker])
    table = read_rows(path, layout, options.skip_damaged)
    rate = re.search(r"(?i)Sample Rate\W+(\d+(?:\.\d+)?)", header)
    return Recording(
        samples=table.values[:, 1 : count + 1],
        rate=choose_rate(path, float(rate[1]) if rate else None, options),
        channels=[f"EXG Channel {k}" for k in range(count)],
        unit="uV",
        markers=markers_of_trigger(table.values[:, -1]) if marker else [],
        gaps=sorted({*table.gaps, *(counter_gaps(table.values[:, 0]) if count != 4 else [])}),
        format="OpenBCI GUI",
        left_out=[names[0], *names[count + 1 :]]
        if names
        else ["sample index", "accelerometer", "clocks"],
    )
