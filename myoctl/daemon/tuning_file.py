"""The tuning on disk, with the steps that can be undone.

It carries a checksum, since damage that leaves valid JSON could switch a class back on unseen.
"""

import zlib
from pathlib import Path
from typing import Annotated, Literal

import msgspec

from myoctl.base.errors import InputError
from myoctl.base.files import check_writable, read_bytes, write_atomically
from myoctl.decoding.tuning import Tuning

MAX_BYTES = 10_000_000


class Saved(msgspec.Struct, frozen=True):
    history: Annotated[list[Tuning], msgspec.Meta(min_length=1)]  # the last is in force
    seen: tuple[str, float]  # `lock` and `lock_s` of the daemon's settings, at the time


class Envelope(msgspec.Struct, frozen=True):
    format: Literal[1]
    crc32: int  # of the text of `tuning`
    tuning: msgspec.Raw


def read_tuning(path: Path) -> Saved | None:
    """None if nothing was ever saved. Raises `InputError` for a file that cannot be trusted."""
    try:
        path.lstat()
        envelope = msgspec.json.decode(read_bytes(path, "tuning", MAX_BYTES), type=Envelope)
        if zlib.crc32(bytes(envelope.tuning)) == envelope.crc32:
            return msgspec.json.decode(envelope.tuning, type=Saved)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, InputError, msgspec.MsgspecError, UnicodeError, RecursionError):
        pass
    raise InputError(f"{path} is damaged or cannot be read")


def write_tuning(path: Path, saved: Saved) -> None:
    check_writable(path)
    text = msgspec.json.encode(saved)
    write_atomically(path, msgspec.json.encode(Envelope(1, zlib.crc32(text), msgspec.Raw(text))))
