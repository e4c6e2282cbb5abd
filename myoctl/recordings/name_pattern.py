"""Finding a file's class in its path, by a pattern such as `R_{rep}_C_{class}` or `{class}/*`."""

import re
from pathlib import Path

from myoctl.base.errors import InputError
from myoctl.base.wording import Option

CLASS = "{class}"
WORD, NUMBER = r"[^\W_]+", r"(?<!\d)\d+(?!\d)"


def class_in_path(path: Path, pattern: str) -> str | None:
    return dict(fields_in_path(path, pattern)).get("class")


def fields_in_path(path: Path, pattern: str) -> list[tuple[str, str]]:
    """Each field and its value, if the end of the path fits, with or without its suffix.

    A class cut short would merge `hand_open` with `hand_close`, so two readings are refused.
    """
    if pattern.count(CLASS) != 1:
        raise InputError(
            Option("name-pattern", pattern) + " needs one {class}, as in R_{rep}_C_{class}."
        )
    whole, fields = path.absolute().as_posix(), re.findall(r"\{(\w*)\}", pattern)
    at = fields.index("class") + 1
    for text in (whole.removesuffix(path.suffix), whole):
        short, long = (re.search(_regex(pattern, greedy), text) for greedy in (False, True))
        if short and long:
            if short[at] != long[at]:
                raise InputError(
                    "By "
                    + Option("name-pattern", pattern)
                    + f", the class of {path} may be {short[at]!r} or "
                    f"{long[at]!r}. In place of *, write {{rep}} for each word or number."
                )
            return list(zip(fields, short.groups(), strict=True))
    return []


def _regex(pattern: str, greedy: bool) -> str:
    """`greedy` gives the class, and not the stars, whatever both could take."""
    parts = [part for part in re.split(r"(\{\w*\}|\*)", pattern) if part]
    at, body = parts.index(CLASS), ""
    for index, part in enumerate(parts):
        if part == CLASS:
            body += "([^/]+)" if greedy else "([^/]+?)"
        elif part == "*":
            body += "[^/]*?" if greedy else "[^/]*"
        elif re.fullmatch(r"\{\w*\}", part):
            body += f"({NUMBER if abs(index - at) == 1 else WORD})"
        else:
            body += re.escape(part)
    return f"(?i)/{body}$"
