"""The variables of a MATLAB file of level 4 or 5 (`save -v4`, `-v6` and `-v7`).

Parsed here because SciPy's compiled reader trusts the sizes and types that a file claims.
Numbers come as arrays, text as a list of rows, a cell as a list and a struct as a dict. Anything
else (objects, functions, sparse or complex matrices) is None.
"""

import math
import re
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from myoctl.base.errors import InputError
from myoctl.base.files import decode_text
from myoctl.recordings.options import check_expansion

Variables = dict[str, Any]

MAX_PARTS, MAX_DEPTH = 500_000, 32
LEVEL_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
MATRIX, COMPRESSED, UTF_8, UTF_16, UTF_32 = range(14, 19)
CELL, STRUCT, CHAR, NUMERIC, COMPLEX_FLAG = 1, 2, 4, range(6, 16), 0x800


def is_level_5(head: bytes) -> bool:
    return head[124:128] in (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI")


def level_4_order(head: bytes) -> str | None:
    """The byte order, if this starts as a level 4 file, which has no mark of its own."""
    for order, base in [("<", 0), (">", 1000)] if len(head) > 20 else []:
        kind, _, _, imaginary, length = struct.unpack_from(order + "5I", head)
        named = length <= 64 and re.fullmatch(rb"[A-Za-z]\w*\0+", head[20 : 20 + length])
        if named and 0 <= kind - base < 53 and imaginary < 2:
            return order
    return None


def load(path: Path) -> Variables:
    with path.open("rb") as file:
        head = file.read(128)
    if not is_level_5(head):
        return dict(_level_4(memoryview(path.read_bytes()), level_4_order(head) or "<"))
    if 2 in head[124:126]:
        raise InputError(
            f"{path} is a MATLAB 7.3 (HDF5) file, which myoctl does not read. Load it in MATLAB "
            "and save it with -v7."
        )
    parser = _Level5(path, "<" if head.endswith(b"IM") else ">")
    return dict(parser.variables(memoryview(path.read_bytes())[128:]))


def number(value: Any) -> float:
    if not isinstance(value, np.ndarray) or value.size != 1:
        raise ValueError("a variable that should be one number is not")
    return float(value.item())


def texts(value: Any) -> list[str]:
    """The rows of a text matrix, or the texts in a cell."""
    if not isinstance(value, list):
        return []
    return [item if isinstance(item, str) else " ".join(texts(item)) for item in value]


def _take(data: memoryview, start: int, size: int) -> memoryview:
    if start + size > len(data):
        raise ValueError(f"cut short: a variable claims {size:,} bytes, more than are left")
    return data[start : start + size]


def _rows(text: str, count: int) -> list[str]:
    """Text matrices are stored column by column."""
    if count > MAX_PARTS:
        raise ValueError(f"a text has {count:,} rows")
    return [text[row::count].strip("\0 ") for row in range(count)]


def _characters(codes: Any) -> str:
    return str(codes.astype("<u4").tobytes().decode("utf-32-le", "replace"))


def _level_4(data: memoryview, order: str) -> Iterator[tuple[str, Any]]:
    at = 0
    while at < len(data):
        kind, rows, columns, imaginary, length = struct.unpack(order + "5I", _take(data, at, 20))
        dtype = np.dtype(order + LEVEL_4_TYPES[kind // 10 % 10])
        name = decode_text(bytes(_take(data, at + 20, length)).rstrip(b"\0"))
        if not name:
            raise ValueError(f"the variable at byte {at:,} has no name")
        size = rows * columns * dtype.itemsize * (2 if imaginary else 1)
        values = np.frombuffer(_take(data, at + 20 + length, size), dtype)
        at += 20 + length + size
        if kind % 10 == 1:
            yield name, _rows(_characters(values), rows)
        elif kind % 10 == 0 and not imaginary:
            yield name, values.reshape((rows, columns), order="F")


class _Level5:
    def __init__(self, path: Path, order: str) -> None:
        self.path, self.order = path, order
        self.unpacked = self.parts = 0

    def variables(self, data: memoryview) -> Iterator[tuple[str, Any]]:
        for kind, body in self._elements(data):
            if kind not in (MATRIX, COMPRESSED):
                raise ValueError(f"a variable has the unknown type {kind}")
            name, value = self._matrix(self._unpack(body) if kind == COMPRESSED else body, 0)
            if name:  # the nameless one holds the insides of objects
                yield name, value

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at < len(data):
            self.parts += 1
            if self.parts > MAX_PARTS:
                raise InputError(
                    f"{self.path} has more than {MAX_PARTS:,} parts. Save the recording alone."
                )
            kind, size = struct.unpack(self.order + "2I", _take(data, at, 8))
            if kind >> 16:  # up to four bytes are packed into the tag
                yield kind & 0xFFFF, data[at + 4 : at + 8][: kind >> 16]
                at += 8
            else:
                yield kind, _take(data, at + 8, size)
                at += 8 + size + (0 if kind == COMPRESSED else -size % 8)

    def _unpack(self, packed: memoryview) -> memoryview:
        _, size = struct.unpack(self.order + "2I", zlib.decompressobj().decompress(packed, 8))
        self.unpacked += size
        check_expansion(self.path, self.unpacked)
        stream = zlib.decompressobj()
        data = stream.decompress(packed, size + 16)
        if not stream.eof:
            raise ValueError("a compressed variable does not end where it claims to")
        return _take(memoryview(data), 8, size)

    def _numbers(self, kind: int, body: memoryview) -> Any:
        if kind not in TYPES:
            raise ValueError(f"numbers have the unknown type {kind}")
        return np.frombuffer(body, self.order + TYPES[kind])

    def _matrix(self, data: memoryview, depth: int) -> tuple[str, Any]:
        if not data or depth > MAX_DEPTH:
            return "", None
        parts = list(self._elements(data))
        flags = int(self._numbers(*parts[0])[0])
        kind = flags & 0xFF
        if flags & COMPLEX_FLAG or kind not in (CELL, STRUCT, CHAR, *NUMERIC):
            return "", None
        shape = self._numbers(*parts[1])[:32].tolist()
        name, content = decode_text(bytes(parts[2][1])), parts[3:]
        if kind == CELL:
            return name, [self._matrix(body, depth + 1)[1] for _, body in content]
        if kind == STRUCT:
            return name, self._struct(content, depth) if math.prod(shape) == 1 else None
        if kind == CHAR:
            return name, _rows(self._text(*content[0]) if content else "", shape[0])
        return name, self._numbers(*content[0]).reshape(shape, order="F")

    def _struct(self, content: list[tuple[int, memoryview]], depth: int) -> Variables:
        width, names = int(self._numbers(*content[0])[0]), content[1][1]
        fields = {}
        for k, (_, body) in enumerate(content[2:]):
            name = bytes(_take(names, k * width, width)).partition(b"\0")[0]
            fields[decode_text(name)] = self._matrix(body, depth + 1)[1]
        return fields

    def _text(self, kind: int, body: memoryview) -> str:
        if kind == UTF_8:
            return bytes(body).decode("utf-8", "myoctl.cp1252")
        return _characters(self._numbers({UTF_16: 4, UTF_32: 6}.get(kind, kind), body))
