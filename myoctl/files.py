"""Reading and writing users' files: clear errors, and no half-written result."""

import codecs
import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from myoctl.errors import InputError


@contextmanager
def open_input(path: Path, what: str) -> Iterator[BinaryIO]:
    """Open a regular, non-empty file that should hold a `what`, such as a model."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if path.is_dir() else "not a regular file"
            raise InputError(f"{path} is {kind}. Name a {what} file.")
        if status.st_size == 0:
            raise InputError(f"{path} is empty. Name a {what} file, or copy this one again.")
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


def decode_text(data: bytes) -> str:
    """Text as editors save it: UTF-8, UTF-16 or UTF-32 with a mark, or the Windows code page."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        text = data.decode("utf-32", errors="replace")
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    else:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def check_writable(path: Path) -> None:
    """Refuse an output path before any long work is done for it."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is a folder or a device. Give a file name to write to.")
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist. Create it, or write elsewhere.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"No permission to write in {path.parent}. Write elsewhere.")


def write_atomically(path: Path, data: bytes) -> None:
    """Replace `path` so that a crash or a full disk leaves the old file or the new one, whole."""
    target = path.resolve()  # write through a link rather than replace it
    draft = target.with_name(f".myoctl-{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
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
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Free some space, or write elsewhere."
        ) from None
    finally:
        draft.unlink(missing_ok=True)
