"""Finding a study's subjects, and their days, in folders."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from myoctl.errors import InputError
from myoctl.recordings.read import SIDECARS

NOT_RECORDINGS = (*SIDECARS, ".toml", "_events.tsv", "thumbs.db", "desktop.ini")


@dataclass(frozen=True)
class Subject:
    name: str
    first: list[Path]  # the recordings of day 1
    later: list[Path]  # one for each later day


def find_subjects(folders: Sequence[Path], output: Path | None = None) -> list[Subject]:
    """Each folder is a subject, or holds subjects. The study's `output` folder is passed over."""
    found: list[Path] = []
    for folder in folders:
        entries = _entries(folder, output)
        inner = [entry for entry in entries if entry.is_dir()]
        holds_subjects = not (folder / "train").is_dir() and (
            inner == entries or any((entry / "train").is_dir() for entry in inner)
        )
        found += inner if inner and holds_subjects else [folder]
    places = [folder.resolve() for folder in found]
    for folder, place in zip(found, places, strict=True):
        if places.count(place) > 1:
            raise InputError(f"The subject {folder} is given twice. Give each once.")
    short = len({place.name for place in places}) == len(places)
    return [
        _subject(place.name if short else str(folder), folder, output)
        for folder, place in zip(found, places, strict=True)
    ]


def _subject(name: str, folder: Path, output: Path | None) -> Subject:
    if (folder / "train").is_dir():
        first = _entries(folder / "train", output)
        later = _entries(folder / "test", output) if (folder / "test").is_dir() else []
    else:
        days = _entries(folder, output)
        first, later = days[:1], days[1:]
    if not first:
        raise InputError(
            f"{folder} holds no recording to train on. Put in it one recording a day, or the "
            "folders train/ and test/."
        )
    return Subject(name, first, later)


def _entries(folder: Path, output: Path | None) -> list[Path]:
    try:
        entries = list(folder.iterdir())
    except OSError as error:
        raise InputError(
            f"Cannot list {folder}: {error.strerror}. Name a folder of recordings or of subjects."
        ) from None
    return sorted(
        (
            entry
            for entry in entries
            if not entry.name.startswith((".", "~$"))
            and not entry.name.lower().endswith(NOT_RECORDINGS)
            and not (output and entry.resolve() == output.resolve())
            and not (entry / "study-cache").is_dir()  # an earlier study's output
        ),
        key=_by_number,
    )


def _by_number(path: Path) -> list[str]:
    """Puts day2 before day10."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", path.name)]
