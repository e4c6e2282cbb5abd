"""Opening a recording of any format, or a folder of them."""

import logging
import math
import os
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from myoctl.errors import InputError
from myoctl.files import encoding_of, open_input
from myoctl.recordings.labels import apply_labels, name_regex
from myoctl.recordings.options import MAX_FILE_BYTES, ReadOptions
from myoctl.recordings.recording import Recording, check_alike, in_order_of, join
from myoctl.settings import convert

# Modules of `formats`, each with `recognises(head, path)` and `read(path, options)`. The first that
# knows a file reads it, so those with the surest marks come first.
TEXT_FORMATS = ["openbci", "labchart", "delsys", "opensim", "brainflow", "table"]
FORMATS = ["edf", "xdf", "arrays", "matlab", "cnt", "curry", *TEXT_FORMATS]
log = logging.getLogger(__name__)
HEAD_BYTES = 16_384
SIDECARS = (".dpo", ".dpa", ".ceo", ".cef", ".dap", ".rs3", ".json", ".md", ".onnx", ".html")


def read_recording(path: str | os.PathLike[str], **options: Any) -> Recording:
    """Read a file, telling its format from its content, or a folder of files as one recording.

    The options are listed in docs/recordings.md. Raises `InputError` if it cannot.
    """
    for key, value in options.items():
        if key in ("rate", "marker_s") and value is not None and not 0 < value < math.inf:
            raise InputError(f"{key} cannot be {value!r}. Give a number above 0.")
    plain = {key: _plain(value) for key, value in options.items()}
    return read(Path(path), convert(plain, ReadOptions, "read_recording"))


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
    for name in FORMATS:
        module = import_module(f"myoctl.recordings.formats.{name}")
        if module.recognises(head, path):
            try:
                with np.errstate(all="ignore"):  # wild values are for channel health to judge
                    recording: Recording = module.read(path, options)
            except MemoryError:
                raise InputError(f"{path} does not fit in memory. Export it in parts.") from None
            if not recording.samples.size:
                raise InputError(f"{path} holds no samples. Export it again.")
            if name in TEXT_FORMATS and _is_legacy_text(head):
                note = "its text is not UTF-8, and is read as Western Windows text"
                recording = replace(recording, inferred=[*recording.inferred, note])
            return apply_labels(replace(recording, name=str(path)), path, options)
    raise InputError(
        f"{path} is not a recording of any format that myoctl reads. Export it as EDF+, or as a "
        "table of text."
    )


def _is_legacy_text(head: bytes) -> bool:
    return encoding_of(head) == "utf-8-sig" and "\ufffd" in head.decode(errors="replace")[:-1]


def _read_folder(folder: Path, options: ReadOptions) -> Recording:
    if options.events:
        raise InputError(f"--events labels one file, and {folder} is a folder. Name the file.")
    paths = [
        path
        for path in sorted(folder.rglob("*"))
        if path.is_file()
        and not any(part.startswith((".", "~$")) for part in path.relative_to(folder).parts)
        and not path.name.lower().endswith((*SIDECARS, "_events.tsv", "thumbs.db", "desktop.ini"))
    ]
    if options.name_pattern:
        pattern = name_regex(options.name_pattern)
        chosen = [path for path in paths if pattern.search(path.absolute().as_posix())]
        if chosen and (others := [path.name for path in paths if path not in chosen]):
            log.warning(
                "%s: passing over %d files that do not fit --name-pattern, such as %s.",
                folder,
                len(others),
                others[0],
            )
        paths = chosen
    if not paths:
        fitting = f" that fits --name-pattern {options.name_pattern!r}" * bool(options.name_pattern)
        raise InputError(
            f"The folder {folder} holds no file{fitting}. Check the path and the names."
        )
    first, *others_read = (_read_file(path, options) for path in paths)
    for other in others_read:
        check_alike(first, other)
    return replace(
        join([first, *(in_order_of(first.channels, each) for each in others_read)]),
        name=str(folder),
    )
