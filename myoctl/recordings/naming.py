"""What the names of a folder's files suggest: a pattern that would label them, or several days."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from myoctl.base.errors import InputError
from myoctl.base.wording import Message, Option, Remedy
from myoctl.recordings.name_pattern import CLASS, class_in_path, fields_in_path
from myoctl.recordings.signals import few

PIECES = re.compile(r"[^\W\d_]+|\d+|[\W_]+")
DATE = re.compile(r"\d{4}([-_.]?\d\d){2}|(\d\d?[-_.]){2}\d{4}")
# The words that people put before a number that is no class, and the field that stands for each.
NUMBERED = {
    "rep": r"r|rep|repetition|trial|take|run",
    "day": r"day|date|session|ses|visit",
    "subject": r"s|sub|subj|subject|p|participant|person|user",
}
PERSON = re.compile(rf"(?i)(?<![^\W_])(?:{NUMBERED['subject']})[-_ ]?\d+(?![^\W_])")


def likely_patterns(paths: Sequence[Path]) -> dict[str, list[str]]:
    """Patterns that fit every path and tell classes apart, each with those. Only ever advice.

    `anna/close_1.csv` and `close/anna_1.csv` look alike, so both readings are given.
    """
    found: dict[str, list[str]] = {}
    for pattern in _candidates(paths):
        try:
            classes = [class_in_path(path, pattern) for path in paths]
        except InputError:
            continue
        names = [name for name in dict.fromkeys(classes) if name and not _numbers_what(name)]
        if len(names) == len(set(classes)) > 1 and names not in found.values():
            found[pattern] = names
    return found


def _candidates(paths: Sequence[Path]) -> Iterator[str]:
    yield from _from_names([path.stem for path in paths])
    if not {path.parent.name.lower() for path in paths} & {"train", "test"}:
        yield "{class}/*"


def _from_names(stems: Sequence[str]) -> Iterator[str]:
    """Words in which the names differ are the class. Failing those, a number is."""
    rows = [PIECES.findall(stem) for stem in stems]
    if len({len(row) for row in rows}) > 1:  # some classes have more words, as hand_open has
        start = _alike(rows)
        end = _alike([row[start:][::-1] for row in rows])
        yield "".join([*_fields(rows, range(start)), CLASS, *_fields(rows, range(-end, 0))])
        return
    pieces = _fields(rows, range(len(rows[0])))
    sizes = [len({row[k] for row in rows}) for k in range(len(pieces))]
    free = [k for k, size in enumerate(sizes) if size > 1 and not _field_at(rows[0], k)]

    def likeliness(k: int) -> tuple[bool, bool, int]:
        return rows[0][k].isalpha(), _word_before(rows[0], k) in ("c", "class"), sizes[k]

    at = max(free, key=likeliness, default=None)
    # A number that alone differs, as in close_1 and close_2, counts repetitions.
    if at is not None and (any(likeliness(at)[:2]) or sum(size > 1 for size in sizes) > 1):
        yield "".join([*pieces[:at], CLASS, *pieces[at + 1 :]])


def _alike(rows: Sequence[Sequence[str]]) -> int:
    """How many pieces at the start are numbers, or the same in every row."""
    columns = list(zip(*rows, strict=False))
    differ = (len(set(each)) > 1 and not "".join(each).isdecimal() for each in columns)
    return next((k for k, differs in enumerate(differ) if differs), len(columns))


def _fields(rows: Sequence[Sequence[str]], places: range) -> list[str]:
    return [
        f"{{{_field_at(rows[0], k) or 'rep'}}}" if len({row[k] for row in rows}) > 1 else rows[0][k]
        for k in places
    ]


def _word_before(row: Sequence[str], k: int) -> str:
    return next((piece.lower() for piece in reversed(row[:k]) if piece.isalnum()), "")


def _field_at(row: Sequence[str], k: int) -> str | None:
    return _field_named(_word_before(row, k)) if row[k].isdecimal() else None


def _field_named(word: str) -> str | None:
    return next((f for f, words in NUMBERED.items() if re.fullmatch(words, word.lower())), None)


def _numbers_what(name: str) -> str | None:
    """`trial3` numbers a rep, and `Day 2` or `2024-03-01` a day."""
    if DATE.fullmatch(name):
        return "day"
    match = re.fullmatch(r"([^\W\d_]+)[\W_]*\d+", name)
    return _field_named(match[1]) if match else None


def people_among(paths: Sequence[Path], folder: Path) -> list[str]:
    """Such as `S1` and `S2`, if every path within the folder names one, and not all the same."""
    found = [PERSON.search(str(path.relative_to(folder))) for path in paths]
    people = list(dict.fromkeys(match[0] for match in found if match))
    return people if all(found) and len(people) > 1 else []


def visits_among(paths: Sequence[Path], pattern: str) -> list[str]:
    """The days or people that the paths name, if several: in a field, or in a folder above."""
    places = []
    for path in paths:
        fields = fields_in_path(path, pattern)
        above = [
            part
            for part in path.parts[: -1 - pattern.count("/")]
            if _numbers_what(part) != "rep" and part.lower() != dict(fields)["class"].lower()
        ]
        named = [
            f"{field} {value}" if value.isdecimal() else value
            for field, value in fields
            if _field_named(field) in ("day", "subject")
        ]
        places.append(above + named)
    shared = set.intersection(*map(set, places))
    found = dict.fromkeys("/".join(p for p in place if p not in shared) for place in places)
    return [name for name in found if name] if len(found) > 1 else []


def suggest_patterns(paths: list[Path]) -> Message:
    """A remedy for each pattern that would label these files. It is empty if none would."""
    return Message.of(
        *(
            Remedy(Option("name-pattern", pattern) + f" would give the classes {few(classes, 12)}")
            for pattern, classes in (likely_patterns(paths) if paths else {}).items()
        )
    )
