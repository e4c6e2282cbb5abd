"""Reading and writing users' files: clear errors, and no half-written result."""

import codecs
import errno
import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from myoctl.base.errors import InputError


@contextmanager
def open_input(path: Path, what: str) -> Iterator[BinaryIO]:
    """Open a regular, non-empty file that should hold a `what`, such as a model."""
    remedy = f"Name a {what.removesuffix(' file')} file"
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if path.is_dir() else "not a regular file"
            raise InputError(f"{path} is {kind}. {remedy}.")
        if status.st_size == 0:
            raise InputError(f"{path} is empty. {remedy}, or copy this one again.")
        file = path.open("rb")
    except FileNotFoundError:
        raise InputError(f"The {what} {path} does not exist. Check the path.") from None
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Check the path and its permissions."
        ) from None
    with file:
        yield file


def read_bytes(path: Path, what: str, limit: int) -> bytes:
    """The whole of a file that is at most `limit` bytes long."""
    with open_input(path, what) as file:
        size = os.fstat(file.fileno()).st_size
        if size > limit:
            raise InputError(
                f"{path} is too large for a {what} ({size:,} bytes; the limit is {limit:,}). "
                "Check the path."
            )
        return file.read()


def encoding_of(head: bytes) -> str:
    """By its mark, or UTF-16 by its zeros, or else UTF-8. Use it with errors="myoctl.cp1252"."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = head[0:1024:2], head[1:1024:2]
    for name, high, low in [("utf-16-le", odd, even), ("utf-16-be", even, odd)]:
        if high.count(0) > 0.8 * len(high) > 0 and not low.count(0):
            return name
    return "utf-8-sig"


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are not UTF-8 are most often in the code page of Western Windows."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("myoctl.cp1252", _as_cp1252)


def decode_text(data: bytes) -> str:
    """Text as editors save it, with its line ends made alike."""
    text = data.decode(encoding_of(data), "myoctl.cp1252").lstrip("\ufeff")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def check_writable(path: Path) -> None:
    """Refuse an output path before any long work is done for it."""
    try:
        with suppress(FileNotFoundError, NotADirectoryError):
            path.stat()
    except OSError as error:
        raise _cannot_write(path, error) from None
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is a folder or a device. Give a file name to write to.")
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist. Create it, or write elsewhere.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"No permission to write in {path.parent}. Write elsewhere.")


def _cannot_write(path: Path, error: OSError) -> InputError:
    full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    remedy = "Free some space" if full else "Check the path and its permissions"
    return InputError(f"Cannot write {path}: {error.strerror}. {remedy}, or write elsewhere.")


def write_atomically(path: Path, data: bytes) -> None:
    """Replace `path` so that a crash or a full disk leaves the old file or the new one, whole."""
    draft = None
    try:
        target = Path(os.path.realpath(path))  # write through a link rather than replace it
        draft = target.parent / f".myoctl-{secrets.token_hex(4)}.tmp"
        with draft.open("xb") as file:
            with suppress(FileNotFoundError):
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)  # boards lose power: make the rename itself last
        finally:
            os.close(folder)
    except OSError as error:
        raise _cannot_write(path, error) from None
    finally:
        if draft:
            with suppress(OSError):  # what kept it from being made keeps it from being removed
                draft.unlink()
