"""Finding a study's subjects, and their days, in folders."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from myoctl.base.errors import InputError
from myoctl.recordings.folders import file_names, is_stray, listed, without_strays
from myoctl.recordings.name_pattern import class_in_path
from myoctl.recordings.naming import people_among
from myoctl.recordings.signals import few

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Subject:
    name: str
    first: list[Path]  # the recordings of day 1
    later: list[Path]  # one for each later day


def find_subjects(
    folders: Sequence[Path], output: Path | None = None, pattern: str | None = None
) -> list[Subject]:
    """Each folder is a subject, or holds subjects. The study's `output` folder is passed over.

    With a `pattern` of names each file is one repetition, so a day is a folder of them.
    """
    found: list[Path] = []
    for folder in folders:
        entries = [entry for entry in _entries(folder, output) if not is_stray(entry)]
        inner = [entry for entry in entries if entry.is_dir()]
        only_folders = inner == entries or pattern is not None  # then no file is a day
        holds_subjects = not (folder / "train").is_dir() and (
            any((entry / "train").is_dir() for entry in inner)
            or (only_folders and not any(_is_day(each, pattern) for each in [folder, *inner]))
        )
        found += _folders_among(folder, entries) if inner and holds_subjects else [folder]
    places = [folder.resolve() for folder in found]
    for folder, place in zip(found, places, strict=True):
        if places.count(place) > 1:
            raise InputError(f"The subject {folder} is given twice. Give each once.")
    short = len({place.name for place in places}) == len(places)
    return [
        _subject(place.name if short else str(folder), folder, output, pattern)
        for folder, place in zip(found, places, strict=True)
    ]


def _subject(name: str, folder: Path, output: Path | None, pattern: str | None) -> Subject:
    def recordings(place: Path) -> list[Path]:
        if _is_day(place, pattern):
            return [place]
        entries = without_strays(place, _entries(place, output))
        return _folders_among(place, entries) if pattern else entries

    if (folder / "train").is_dir():
        first = recordings(folder / "train")
        later = recordings(folder / "test") if (folder / "test").is_dir() else []
    else:
        days = recordings(folder)
        first, later = days[:1], days[1:]
        if people := people_among(days, folder):
            log.warning(
                "%s is taken as one person's days, but its names have %s. If those are people, "
                "give each a folder.",
                *(folder, few(people)),
            )
    if not first:
        raise InputError(
            f"{folder} holds no recording to train on. Put in it one recording a day, or the "
            "folders train/ and test/."
        )
    return Subject(name, first, later)


def _folders_among(place: Path, entries: list[Path]) -> list[Path]:
    """With no folder, the files, so that reading them says what is wrong."""
    files = [entry for entry in entries if not entry.is_dir()]
    if files == entries:
        return files
    if files:
        names = file_names(files)
        log.warning("%s: passing over the files beside its folders: %s.", place, names)
    return [entry for entry in entries if entry not in files]


def _entries(folder: Path, output: Path | None) -> list[Path]:
    try:
        entries = list(folder.iterdir())
    except OSError as error:
        raise InputError(
            f"Cannot list {folder}: {error.strerror}. Name a folder of recordings or of subjects."
        ) from None
    return [
        entry
        for entry in listed(folder, entries)
        if not (output and entry.resolve() == output.resolve())
        and not (entry / "study-cache").is_dir()  # an earlier study's output
    ]


def _is_day(folder: Path, pattern: str | None) -> bool:
    """Does the pattern fit paths that start right inside this folder?"""
    if pattern is None:
        return False
    paths = listed(folder, folder.glob("*" + "/*" * pattern.count("/")))
    return any(p.is_file() and not is_stray(p) and class_in_path(p, pattern) for p in paths)
