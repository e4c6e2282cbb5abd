"""Which of a folder's files are recordings, among the notes and pictures that people keep there."""

import logging
import re
from collections.abc import Iterable
from pathlib import Path

from myoctl.base.errors import InputError
from myoctl.base.notes import tell
from myoctl.base.wording import Option, Remedy
from myoctl.recordings import bids
from myoctl.recordings.formats.registry import HEAD_BYTES, format_of
from myoctl.recordings.name_pattern import class_in_path
from myoctl.recordings.naming import people_among, suggest_patterns, visits_among
from myoctl.recordings.signals import few
from myoctl.recordings.text.lines import head_text

log = logging.getLogger(__name__)
CURRY = (".dpo", ".dpa", ".ceo", ".cef", ".dap", ".rs3")
DOCUMENTS = (".json", ".md", ".html", ".svg", ".toml", ".yaml", ".xml", ".py", ".ipynb", ".m")
# Files with these endings are passed over without a word.
NEVER = (*CURRY, *DOCUMENTS, *bids.SIDECARS, ".vmrk", ".atr", ".onnx", "thumbs.db", "desktop.ini")
# These are always read, so that a damaged one is refused and not lost.
TABLES = (".csv", ".tsv", ".xlsx")
ORIGINALS = (".c3d", ".acq", ".vhdr", ".hea")  # which people keep beside their exports
ALWAYS = (*TABLES, *ORIGINALS, ".edf", ".bdf", ".xdf", ".mat", ".npy", ".npz", ".cnt", ".cdt")
HEADERS = {".dat": (".hea", ".vhdr"), ".eeg": (".vhdr",), ".seg": (".vhdr",)}  # of bare samples
TABLE_LINES = 20  # with a number; notes seldom have so many
# A study's table of its people, and the like. The size spares a recording that has such a name.
LISTS = re.compile(
    r"(participant|subject|session|trial)(s|s?[\W_]*(info|list|log))|demographics?|meta_?data|notes"
)
LIST_BYTES = 20_000


def recordings_under(folder: Path, pattern: str | None) -> list[Path]:
    """The files, at any depth, that make up one recording."""
    files = [path for path in listed(folder, folder.rglob("*")) if path.is_file()]
    paths = without_strays(folder, bids.recordings_among(folder, files) or files)
    if not paths:
        raise InputError(
            f"The folder {folder} holds no recording. Check the path, or export the files as EDF+ "
            "or CSV."
        )
    if pattern is not None:
        paths = _fitting(folder, paths, pattern)
    people = sorted({path.name.split("_")[0] for path in bids.recordings_among(folder, paths)})
    if len(people) > 1:
        log.warning("%s joins %s. For one person, name that folder.", folder, few(people))
    elif visits := visits_among(paths, pattern) if pattern else people_among(paths, folder):
        log.warning(
            "%s joins %s into one recording. To keep days or people apart, give a folder for each.",
            *(folder, few(visits)),
        )
    return paths


def _fitting(folder: Path, paths: list[Path], pattern: str) -> list[Path]:
    others = [path for path in paths if class_in_path(path, pattern) is None]
    if others == paths:
        remedy = Remedy("Write the name with {class} for its class and {rep} for its number")
        raise InputError(
            f"No file in {folder}, such as {paths[0].relative_to(folder)}, fits "
            + Option("name-pattern", pattern)
            + "."
            + (suggest_patterns(paths) or remedy)
        )
    if others:
        log.warning(
            "%s: passing over what does not fit %s: %s.",
            folder,
            Option("name-pattern"),
            file_names(others),
        )
    return [path for path in paths if path not in others]


def listed(folder: Path, entries: Iterable[Path]) -> list[Path]:
    """Without hidden entries and sidecars, and with day2 before day10."""
    shown = (
        entry
        for entry in entries
        if not any(part.startswith((".", "~$")) for part in entry.relative_to(folder).parts)
        and not (entry.is_file() and entry.name.lower().endswith(NEVER))
        and not any(entry.with_suffix(end).is_file() for end in HEADERS.get(entry.suffix, ()))
    )
    return sorted(
        shown, key=lambda path: (re.sub(r"\d+", lambda n: n[0].zfill(20), str(path)), path)
    )


def without_strays(folder: Path, entries: list[Path]) -> list[Path]:
    strays = set(filter(is_stray, entries))
    # Among other recordings, a workbook is a list of subjects or a copy, more likely than not.
    books = {entry for entry in entries if entry.suffix.lower() == ".xlsx"}
    if 2 * len(books) <= len(entries) - len(strays):
        strays |= books
    if strays:
        names = file_names([entry for entry in entries if entry in strays])
        tell(folder, f"passing over what is not a recording: {names}")
    kept = [entry for entry in entries if entry not in strays]
    exports = {e.with_suffix("") for e in kept if e.suffix.lower() not in ORIGINALS}
    twice = [e for e in kept if e.suffix.lower() in ORIGINALS and e.with_suffix("") in exports]
    if twice:
        tell(folder, f"passing over what has an export beside it: {file_names(twice)}")
    return [entry for entry in kept if entry not in twice]


def is_stray(path: Path) -> bool:
    """Is it a file of no known format, text that is mostly words, or a list of people?"""
    if not path.is_file():
        return False
    if path.suffix.lower() in TABLES and LISTS.fullmatch(path.stem.lower()):
        return path.stat().st_size < LIST_BYTES
    if path.suffix.lower() in ALWAYS:
        return False
    try:
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES)
    except OSError:
        return False  # reading it will say what is wrong
    if (kind := format_of(head, path)) != "table":
        return kind is None
    lines = [line for line in head_text(head).split("\n") if line.strip()]
    numbered = [line for line in lines if re.search(r"\d", line)]
    if len(numbered) >= TABLE_LINES:
        return len(numbered) < len(lines) / 2
    text = "".join(numbered[1:])  # the first may be the names
    return sum(map(str.isdigit, text)) <= sum(map(str.isalpha, text))


def file_names(paths: list[Path]) -> str:
    """The first few, for a message."""
    return few(dict.fromkeys(path.name for path in paths), 6)
