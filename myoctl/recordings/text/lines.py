"""The lines of a file, in any usual encoding and with any line ends, in bounded memory."""

import codecs
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from myoctl.base.errors import InputError
from myoctl.base.files import encoding_of
from myoctl.recordings.options import MAX_LINE

CHUNK = 1 << 18  # characters
OPEN_CELL = re.compile(r'"[^\W\d][^"]{0,200}$')
# The number of a line, from 1, and some lines from there on. The last batch is what follows the
# last line end, so it is `[""]` if the text ends in one.
Batches = Iterator[tuple[int, list[str]]]


@dataclass(frozen=True)
class Text:
    """Lines that can be gone through again: a file's, a part of those, or a worksheet's."""

    path: Path
    batches: Callable[[], Batches]
    start: int = 1  # the number of its first line

    @classmethod
    def of(cls, path: Path) -> "Text":
        return cls(path, partial(_batches, path))

    def head(self, count: int = 600) -> list[str]:
        lines: list[str] = []
        for _, batch in self.batches():
            lines += batch[: count - len(lines)]
            if len(lines) == count or sum(map(len, lines)) > 8 * MAX_LINE:
                break
        return _unwrapped(lines)

    def between(self, start: int, stop: int | None = None) -> "Text":
        """From line `start` up to, but not including, line `stop`."""

        def batches() -> Batches:
            for number, lines in self.batches():
                ahead = max(start - number, 0)
                if stop is not None and number + len(lines) > stop:
                    yield number + ahead, lines[ahead : max(stop - number, 0)]
                    yield stop, [""]
                    return
                yield number + ahead, lines[ahead:]

        return Text(self.path, batches, start)


def _unwrapped(lines: list[str]) -> list[str]:
    """A spreadsheet's headings may be wrapped within their cells. The lines keep their numbers."""
    odd = [k for k, line in enumerate(lines[:100]) if line.count('"') % 2]
    for first, last in zip(odd[::2], odd[1::2], strict=False):
        if all('"' in line for line in lines[first:last]) and OPEN_CELL.search(lines[first]):
            lines[first : last + 1] = *[""] * (last - first), " ".join(lines[first : last + 1])
    return lines


def head_text(head: bytes) -> str:
    """The start of a file, for telling its format. Empty if it is not text."""
    text = codecs.decode(head, encoding_of(head), "myoctl.cp1252").lstrip("\ufeff")
    controls = sum(ord(c) < 32 and c not in "\t\r\n" for c in text[:2000].rstrip("\0\x1a"))
    return (
        "" if controls > 0.01 * len(text[:2000]) else text.replace("\r\n", "\n").replace("\r", "\n")
    )


def _batches(path: Path) -> Batches:
    with path.open("rb") as file:
        encoding = encoding_of(file.read(1024))
    number, tail = 1, ""
    with path.open(encoding=encoding, errors="myoctl.cp1252", newline=None) as text:
        while chunk := text.read(CHUNK):
            *lines, tail = (tail + chunk.replace("\ufeff", "")).split("\n")
            if len(tail) > MAX_LINE or (lines and len(lines[0]) > MAX_LINE):
                raise InputError(
                    f"{path}, line {number}: it is longer than the limit of {MAX_LINE:,} "
                    "characters. Save one row a sample, and one column a channel."
                )
            if lines:
                yield number, lines
            number += len(lines)
    yield number, [tail.rstrip("\0\x1a")]
