"""Delsys's CSV exports, from EMGworks and from Trigno Discover. Only the EMG columns are kept."""

import re
from collections import Counter
from pathlib import Path

from myoctl.base.errors import InputError
from myoctl.recordings.options import ReadOptions, check_size, choose_rate
from myoctl.recordings.recording import Recording
from myoctl.recordings.text.columns import clock, name_and_unit
from myoctl.recordings.text.dialect import is_blank, is_number, sniff
from myoctl.recordings.text.lines import first_lines, head_text
from myoctl.recordings.text.rows import Layout, read_rows
from myoctl.recordings.units import microvolts_per

EMGWORKS = re.compile(r'(?im)^"?(Label: .* Sampling frequency:|X ?\[s\]"?[,;\t].*EMG)')
DISCOVER = re.compile(r'(?im)^"?Application:.*Trigno Discover')
LABEL = re.compile(
    r"Label: (.*) Sampling frequency: (\d[\d.,]*(?:e[-+]?\d+)?) .*? Unit: (\S+)", re.IGNORECASE
)
TIME = re.compile(r"X ?\[s\]|.*Time Series", re.IGNORECASE)
HERTZ = re.compile(r"\s*\(?(\d+(?:[.,]\d+)?) ?Hz\)?", re.IGNORECASE)


def recognises(head: bytes, path: Path) -> bool:
    return bool(EMGWORKS.search(text := head_text(head)) or DISCOVER.search(text))


def read(path: Path, options: ReadOptions) -> Recording:
    lines = first_lines(path, 1200)
    dialect = sniff(path, lines, options.decimal)
    rows = {k: dialect.split(line) for k, line in enumerate(lines) if not is_blank(line)}
    first = next((k for k, row in rows.items() if row and is_number(row[0])), len(lines))
    above = [row for k, row in rows.items() if k < first]
    titles = next((row for row in reversed(above) if any(map(_is_emg, row))), None)
    if titles is None or first == len(lines):
        raise InputError(f"{path} has no EMG column with samples. Export it with the EMG channels.")
    check_size(path, 0, len(titles))
    labels = {m[1].strip(): m for line in lines[:first] if (m := LABEL.search(line))}

    def stated_rate(column: int) -> float | None:
        """In a Label line, in the column's name, or in a row of rates under the names."""
        cells = [row[column] for row in above[above.index(titles) :] if column < len(row)]
        found = [m[1] for m in map(HERTZ.search, cells) if m]
        found = [labels[titles[column]][2]] if titles[column] in labels else found
        return _number(path, found[0]) if found else None

    emg = [column for column, title in enumerate(titles) if _is_emg(title)]
    stated = Counter(map(stated_rate, emg)).most_common(1)[0][0]
    emg = [column for column in emg if stated_rate(column) == stated]
    timed = emg[0] > 0 and bool(TIME.match(titles[emg[0] - 1]))

    def skip_ended(line: str, _: int) -> str:
        """Columns end at different rows."""
        cells = dialect.split(line)
        return line if any(cells[c] for c in emg if c < len(cells)) or len(cells) <= emg[0] else ""

    width = max(len(titles), len(rows[first]))
    numbers = emg + [emg[0] - 1] * timed
    layout = Layout(
        dialect,
        first + 1,
        len(rows[first]) if len(rows[first]) > emg[-1] else width,
        numbers,
        ragged=True,
        interpret=skip_ended,
    )
    table = read_rows(path, layout, options.skip_damaged)
    measured, gaps, _ = clock(table.values[:, -1], "s") if timed else (None, [], "")

    names, units = zip(*(name_and_unit(HERTZ.sub("", titles[c])) for c in emg), strict=True)
    scales = [
        microvolts_per(labels[n][3] if n in labels else u)
        for n, u in zip(names, units, strict=True)
    ]
    samples = table.values[:, : len(emg)]
    samples *= [scale or 1 for scale in scales]
    repeated = len(set(names)) < len(names)  # Discover calls each sensor's channel EMG 1
    return Recording(
        samples=samples,
        rate=choose_rate(path, stated or measured, options),
        channels=[f"Sensor {k + 1}: {name}" if repeated else name for k, name in enumerate(names)],
        unit="uV" if any(scales) else "",
        gaps=sorted({*table.gaps, *gaps}),
        format="Trigno Discover" if DISCOVER.search("\n".join(lines[:first])) else "EMGworks",
        left_out=[t for c, t in enumerate(titles) if t and c not in emg and not TIME.match(t)],
    )


def _is_emg(title: str) -> bool:
    """Sensors may themselves be named EMG something, so the channel's own name decides."""
    channel = title.rpartition(": ")[2]
    return bool(re.match(r"(?i)EMG\b", channel)) and not TIME.match(title) and "Label:" not in title


def _number(path: Path, text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise InputError(f"{path} states the rate {text[:30]!r}. Export it again.") from None
