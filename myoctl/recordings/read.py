"""Opening a recording of any format, or a folder of them."""

import logging
import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import structs

from myoctl.base.errors import InputError
from myoctl.base.files import encoding_of, open_input
from myoctl.base.toml import convert
from myoctl.base.wording import Option
from myoctl.recordings import bids
from myoctl.recordings.folders import recordings_under
from myoctl.recordings.formats.registry import HEAD_BYTES, TEXT_FORMATS, format_of, reader
from myoctl.recordings.labels import apply_labels
from myoctl.recordings.options import (
    MAX_CHANNELS,
    MAX_FILE_BYTES,
    GivenOptions,
    ReadOptions,
    check_size,
)
from myoctl.recordings.recording import Recording, check_alike, digest, in_order_of, join
from myoctl.recordings.resampling import resampled

log = logging.getLogger(__name__)
# Formats that people try, by their first bytes, and what to do instead.
NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old Office file, such as Excel's .xls. Save it as .xlsx or CSV",
    b"PK\3\4": "a zip archive, or a spreadsheet other than .xlsx. Unpack it, or save it as CSV",
    b"\x1f\x8b": "compressed by gzip. Unpack it",
    b"\x89HDF": "an HDF5 file. Export it as EDF+, or as a table of text such as CSV",
}
UNKNOWN = (
    "not a recording of any format that myoctl reads. Export it as EDF+, or as a table of text "
    "such as CSV"
)


def read_recording(path: str | os.PathLike[str], **options: Any) -> Recording:
    """Read a file, telling its format from its content, or a folder of files as one recording.

    The options are listed in docs/recordings.md. Raises `InputError` if it cannot.
    """
    plain = {key: _plain(value) for key, value in options.items()}
    for key in ("rate", "marker_s", "resample"):
        value = plain.get(key)
        if not (value is None or (isinstance(value, int | float) and 0 < value < math.inf)):
            raise InputError(f"{key} cannot be {value!r}. Give a number above 0.")
    if isinstance(plain.get("keep"), str | int):
        plain["keep"] = [plain["keep"]]
    given = convert(plain, GivenOptions, "read_recording")
    return read(Path(path), ReadOptions(**structs.asdict(given)))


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
        what = next((what for mark, what in NOT_READ.items() if head.startswith(mark)), UNKNOWN)
        raise InputError(f"{path} is {what}.")
    described = bids.channel_table(path)
    types = {name: row.get("type", "").upper() for name, row in described.items()}
    try:
        with np.errstate(all="ignore"):  # wild values are for channel health to judge
            recording: Recording = reader(kind).read(
                path, structs.replace(options, channel_types=types)
            )
            if not recording.samples.size:
                raise InputError(f"{path} holds no samples. Export it again.")
            check_size(path, len(recording.samples), len(recording.channels), MAX_CHANNELS)
            notes = [
                *recording.inferred,
                *bids.notes_on(described, recording.channels, recording.unit),
            ]
            if kind in TEXT_FORMATS and _is_legacy_text(head):
                notes.append("its text is not UTF-8, and is read as Western Windows text")
            recording = apply_labels(
                replace(recording, name=str(path), inferred=notes), path, options
            )
            return resampled(recording, options.resample or recording.rate, path)
    except MemoryError:
        raise InputError(f"{path} does not fit in memory. Export it in parts.") from None


def _is_legacy_text(head: bytes) -> bool:
    return encoding_of(head) == "utf-8-sig" and "\ufffd" in head.decode(errors="replace")[:-1]


def _read_folder(folder: Path, options: ReadOptions) -> Recording:
    if options.events:
        raise InputError(
            Option("events") + f" labels one file, and {folder} is a folder. Name the file."
        )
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
