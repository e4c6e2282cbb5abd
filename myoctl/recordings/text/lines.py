"""The lines of a file, in any usual encoding and with any line ends, in bounded memory."""

import codecs
from collections.abc import Iterator
from pathlib import Path

from myoctl.base.errors import InputError
from myoctl.base.files import encoding_of
from myoctl.recordings.options import MAX_LINE

CHUNK = 1 << 18  # characters


def head_text(head: bytes) -> str:
    """The start of a file, for telling its format. Empty if it is not text."""
    text = codecs.decode(head, encoding_of(head), "myoctl.cp1252").lstrip("\ufeff")
    controls = sum(ord(c) < 32 and c not in "\t\r\n" for c in text[:2000].rstrip("\0\x1a"))
    return (
        "" if controls > 0.01 * len(text[:2000]) else text.replace("\r\n", "\n").replace("\r", "\n")
    )


def batches(path: Path) -> Iterator[tuple[int, list[str]]]:
    """The number of a line, from 1, and some lines from there on. The last batch is what follows
    the last line end, so it is `[""]` if the file ends in one."""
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


def first_lines(path: Path, count: int = 600) -> list[str]:
    lines: list[str] = []
    for _, batch in batches(path):
        lines += batch[: count - len(lines)]
        if len(lines) == count or sum(map(len, lines)) > 8 * MAX_LINE:
            break
    return lines
