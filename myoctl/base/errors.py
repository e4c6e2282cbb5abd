"""The error that users can mend, and help with wording it."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A file, setting or argument is wrong. The message says what, where and how to mend it.

    >>> try:
    ...     myoctl.load_model("absent.onnx")
    ... except myoctl.InputError as error:
    ...     print(error)
    The model absent.onnx does not exist. Check the path.
    """


class DaemonUnreachable(Exception):
    """No daemon answers. The message says where it was looked for."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A remedy for a misspelt name: the nearest valid one, or else all of them."""
    by_lower_case = {choice.lower(): choice for choice in known}
    completions = [choice for choice in by_lower_case if name and choice.startswith(name.lower())]
    nearest = completions or difflib.get_close_matches(name.lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean {by_lower_case[nearest[0]]!r}?"
    return f"Choose from: {', '.join(by_lower_case.values())}."


def printable(text: str) -> str:
    """Users' text with its control characters spelt out, so that it cannot drive a terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
