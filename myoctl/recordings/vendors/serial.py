"""What a serial monitor shows, as a table: `12:00:00.005 -> 457,348`, or `EMG1:412,EMG2:530`."""

import re
from collections import Counter
from itertools import pairwise

from myoctl.recordings.clocks import DATE
from myoctl.recordings.options import ReadOptions
from myoctl.recordings.rate_words import rates_above
from myoctl.recordings.text.dialect import Dialect, is_number
from myoctl.recordings.text.header import Table, find_table
from myoctl.recordings.text.lines import Batches, Text
from myoctl.recordings.units import is_unit, name_and_unit

CLOCK = rf"{DATE}?\d\d?:\d\d:\d\d(?:\.\d+|,\d{{3}}(?= ))?"
# A number that ends a name, as in `Sensor 1: 23`, is no value.
NUMBER = r"(?>[-+]?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)(?! ?(?:\(\w+\) ?)?[:=])"
WORD = r"(?:(?<=[:=])|(?<=[:=] ))[^\W\d]\w*+(?![:=])|(?<=[,;\t])[^\W\d]\w*+(?=[,;\t]|$)"
VALUE = re.compile(rf"((?<![\w.])(?:{CLOCK}|{NUMBER})|{WORD})")
NAME = re.compile(r"[^\W\d].*[:=]$")
HEADING = re.compile(r"[^\W\d].*(?<![.!])")  # and no greeting, such as `Starting...`
PROMPTS = ("->", ">", "]", "- ")  # after the time of a monitor or a log
PRINTED = ("[", "(", "b'")  # as Python prints a list, a tuple or a line of bytes

Shape = tuple[str, ...]  # what stands around the values of a line


def _parse(line: str) -> tuple[Shape, list[str]]:
    parts = VALUE.split(line.strip(' \t,;"'))
    return tuple(part.strip() for part in parts[::2]), parts[1::2]


def _cycle(lines: list[str]) -> list[Shape]:
    """The shapes of the lines that make a row: one, or one for each channel in turn."""
    parsed = (_parse(line[:2000]) for line in lines[:200])
    shapes = [shape for shape, values in parsed if any(map(is_number, values))]
    counts = Counter(shapes)
    least = max(max(counts.values(), default=0) / 2, 1)
    usual = [shape for shape in shapes if counts[shape] > least]
    cycle = list(dict.fromkeys(usual))
    take_turns = len(cycle) == 1 or sum(a == b for a, b in pairwise(usual)) < len(usual) / 5
    return cycle if take_turns and len(usual) >= 0.7 * len(shapes) else []


def recognises(head: str) -> bool:
    if not re.search(r"[^\W\d][^\n]{0,9}[:=]|\d ?[])>]|\d -[> ]|b'", head[-2000:]):
        return False
    keys = [key for shape in _cycle(head.split("\n")) for key in shape[:-1]]
    named = sum(bool(NAME.search(key)) for key in keys)
    is_prompted = len(keys) > 1 and keys[1].startswith(PROMPTS)
    return bool(keys) and (named >= len(keys) / 2 or is_prompted or keys[0] in PRINTED)


def read(text: Text, options: ReadOptions) -> Table:
    def tidy(line: str) -> str:
        return re.sub(r"(?<=\d),(?=\d)", ".", line) if options.decimal == "," else line

    head = list(map(tidy, text.head()))
    if not (shapes := _cycle(head)):
        return find_table(text, options)
    keys = [pair for shape in shapes for pair in pairwise(shape)]
    # A capture may begin with a greeting, or in the middle of a line.
    start = next(k for k, line in enumerate(head) if _parse(line[:2000])[0] == shapes[0])

    def batches() -> Batches:
        row: dict[Shape, list[str]] = {}
        for number, lines in text.between(text.start + start).batches():
            rows = []
            for line in lines:
                shape, values = _parse(tidy(line))
                if shape not in shapes:  # words alone are a message, and numbers a damaged row
                    damaged = any(map(is_number, values))
                    rows.append("\t".join([repr(line[:40])] * len(keys)) * damaged)
                    continue
                row[shape] = values
                cells = (c for s in shapes for c in row.get(s, ["nan"] * (len(s) - 1)))
                rows.append("\t".join(cells) if shape == shapes[-1] else "")
                row = {} if shape == shapes[-1] else row
            yield number, rows

    table = find_table(Text(text.path, batches, text.start + start), options, Dialect("\t"))
    titles = _heading(head[:start], len(keys) - 1)
    for k, (column, (key, after)) in enumerate(zip(table.columns, keys, strict=False)):
        name, unit = name_and_unit(_name(key) or (titles[k - 1] if titles and k else ""))
        name = name or "time" * column.is_time_of_day
        column.name, column.named = name or column.name, bool(name)
        column.unit = column.unit or unit or _unit(after)
    table.rate, table.guessed_rate = rates_above(head[:start], table.dialect.delimiter)
    return table


def _unit(after: str) -> str:
    word = re.split(r"[\s,;|]", after)[0]
    return word if is_unit(word) and (word == after or not after.startswith(f"{word} =")) else ""


def _name(key: str) -> str:
    """Without the unit of the value before it."""
    found = NAME.search(re.split(r"[,;|\t>]", key.removeprefix(_unit(key)))[-1])
    return found[0].rstrip(":= \"'") if found else ""


def _heading(lines: list[str], count: int) -> list[str]:
    """Names that a sketch printed once, after the monitor's time."""
    last = next((line for line in reversed(lines) if line.strip()), "")
    names = re.split(r"\s*[,;\t]\s*", last.rpartition("->")[2].strip())
    names = names if len(names) > 1 else names[0].split()
    return names if len(names) == count and all(map(HEADING.fullmatch, names)) else []
