"""The error that users can mend, and help with wording it."""

import difflib
from collections.abc import Iterable

from myoctl.base.wording import Message, Phrase


class _Worded(Exception):
    """Given a message in place of a string, it keeps the parts, also through pickling."""

    in_parts: Message | None = None

    def __init__(self, *args: object) -> None:
        if len(args) == 1 and isinstance(args[0], Phrase):
            self.in_parts, args = Message.of(args[0]), (str(args[0]),)
        super().__init__(*args)

    def __str__(self) -> str:
        return super().__str__() if self.in_parts is None else str(self.in_parts)


class InputError(_Worded, ValueError):
    """A file, setting or argument is wrong. The message says what, where and how to mend it.

    >>> try:
    ...     myoctl.load_model("absent.onnx")
    ... except myoctl.InputError as error:
    ...     print(error)
    The model absent.onnx does not exist. Check the path.
    """


class DaemonUnreachable(_Worded):
    """No daemon answers. The message says where it was looked for."""


def message_of(error: BaseException) -> Message:
    """What any error says, to pass on or to add to, with its options and remedies still parts."""
    return (isinstance(error, _Worded) and error.in_parts) or Message.of(str(error))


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
