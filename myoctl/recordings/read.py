"""Opening a recording of any format, or a folder of them."""

import logging
import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from msgspec.structs import asdict

from myoctl.base.errors import InputError
from myoctl.base.files import encoding_of, open_input
from myoctl.base.toml import convert
from myoctl.recordings.folders import recordings_under
from myoctl.recordings.formats.registry import HEAD_BYTES, TEXT_FORMATS, format_of, reader
from myoctl.recordings.labels import apply_labels
from myoctl.recordings.options import MAX_FILE_BYTES, GivenOptions, ReadOptions
from myoctl.recordings.recording import Recording, check_alike, digest, in_order_of, join

log = logging.getLogger(__name__)


def read_recording(path: str | os.PathLike[str], **options: Any) -> Recording:
    """Read a file, telling its format from its content, or a folder of files as one recording.

    The options are listed in docs/recordings.md. Raises `InputError` if it cannot.
    """
    for key, value in options.items():
        if key in ("rate", "marker_s") and value is not None and not 0 < value < math.inf:
            raise InputError(f"{key} cannot be {value!r}. Give a number above 0.")
    plain = {key: _plain(value) for key, value in options.items()}
    given = convert(plain, GivenOptions, "read_recording")
    return read(Path(path), ReadOptions(**asdict(given)))


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(code): name for code, name in value.items()}
    if isinstance(value, np.generic):
        return value.item()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def read(path: Path, options: ReadOptions) -> Recording:
    return _read_folder(path, options) if os.path.isdir(path) else _read_file(path, options)  # noqa: PTH112


def _read_file(path: Path, options: ReadOptions) -> Recording:
    with open_input(path, "recording") as file:
        head, size = file.read(HEAD_BYTES), os.fstat(file.fileno()).st_size
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{path} has {size:,} bytes, and the limit is {MAX_FILE_BYTES:,}. Split it."
        )
    if (kind := format_of(head, path)) is None:
        raise InputError(
            f"{path} is not a recording of any format that myoctl reads. Export it as EDF+, or as "
            "a table of text such as CSV."
        )
    try:
        with np.errstate(all="ignore"):  # wild values are for channel health to judge
            recording: Recording = reader(kind).read(path, options)
    except MemoryError:
        raise InputError(f"{path} does not fit in memory. Export it in parts.") from None
    if not recording.samples.size:
        raise InputError(f"{path} holds no samples. Export it again.")
    if kind in TEXT_FORMATS and _is_legacy_text(head):
        note = "its text is not UTF-8, and is read as Western Windows text"
        recording = replace(recording, inferred=[*recording.inferred, note])
    return apply_labels(replace(recording, name=str(path)), path, options)


def _is_legacy_text(head: bytes) -> bool:
    return encoding_of(head) == "utf-8-sig" and "\ufffd" in head.decode(errors="replace")[:-1]


def _read_folder(folder: Path, options: ReadOptions) -> Recording:
    if options.events:
        raise InputError(f"--events labels one file, and {folder} is a folder. Name the file.")
    parts: dict[tuple[str, str], Recording] = {}
    for path in recordings_under(folder, options.name_pattern):
        part = _read_file(path, options)
        first = next(iter(parts.values()), part)
        check_alike(first, part)
        part = in_order_of(first.channels, part)
        # A copy in another fold would inflate a cross-validated score.
        if (kept := parts.setdefault((digest(part), repr(part.spans)), part)) is not part:
            log.warning("Passing over %s, which repeats %s.", path, kept.name)
    return replace(join(list(parts.values())), name=str(folder))
