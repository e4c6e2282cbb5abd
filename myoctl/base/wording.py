"""Messages that are written once, and worded by the command line, by Python or by the page.

A message is a problem and its remedies, joined by `+`. A part that names an option or a command
is an object, and a string is never searched for one, so a file called `--rate` stays text:

    f"{path} has no rate." + Remedy("Export it again", "give one with " + Option("rate"))

An f-string or `str()` words a message on the spot, for Python or else for the command line that
is running. That is right for printing, and wrong for passing on, so pass it on with `+`.
"""

import shlex
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeAlias


class Phrase:
    """What a message and its parts have in common."""

    def __add__(self, other: "str | Phrase") -> "Message":
        return Message.of(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message.of(other, self)

    def __mul__(self, wanted: bool) -> "Message":
        return Message.of(self if wanted else "")

    def __str__(self) -> str:
        return worded(self, _faces[-1])


Text: TypeAlias = str | Phrase


@dataclass(frozen=True)
class Option(Phrase):
    """Named as on the command line, less the dashes. `blank` stands for a value to fill in."""

    name: str
    value: str | float | dict[str, str] | None = None
    blank: str = ""


@dataclass(frozen=True, init=False)
class Command(Phrase):
    """A command of myoctl, with its arguments. It is set in backquotes, unless it is `bare`."""

    name: str
    arguments: tuple[str | Option, ...]
    bare: bool

    def __init__(self, name: str, *arguments: str | Option, bare: bool = False) -> None:
        vars(self).update(name=name, arguments=arguments, bare=bare)


@dataclass(frozen=True, init=False)
class Remedy(Phrase):
    """One sentence, of the ways to mend a problem: "A, b, or c." Write them with no full stop.

    A face leaves out each way that names what it lacks, and keeps the others.
    """

    ways: tuple["Message", ...]

    def __init__(self, *ways: Text) -> None:
        vars(self).update(ways=tuple(filter(None, map(Message.of, ways))))


@dataclass(frozen=True)
class Message(Phrase):
    parts: tuple[str | Option | Command | Remedy, ...] = ()

    @classmethod
    def of(cls, *texts: Text) -> "Message":
        parts: list[Any] = []
        for text in texts:
            parts += text.parts if isinstance(text, Message) else [text]
        return cls(tuple(filter(None, parts)))

    def __bool__(self) -> bool:
        return bool(self.parts)

    @property
    def problem(self) -> "Message":
        return Message(tuple(part for part in self.parts if not isinstance(part, Remedy)))

    @property
    def remedies(self) -> "Message":
        return Message(tuple(part for part in self.parts if isinstance(part, Remedy)))


Face: TypeAlias = Callable[[Option | Command], str | None]  # None: it cannot be done there


def worded(text: Text, face: Face) -> str:
    """Outside a remedy nothing can be left out, so what the face lacks gets its plain name."""
    words = ""
    for part in Message.of(text).parts:
        if isinstance(part, str):
            words += part
        elif not isinstance(part, Remedy):
            words += face(part) or _plain_name(part)
        elif sentence := _sentence(part, face):
            words = f"{words.rstrip(' ')} {sentence}" if words else sentence
    return words


def _plain_name(part: Option | Command) -> str:
    value = part.value if isinstance(part, Option) else None
    return part.name.replace("-", " ") + f" {value}" * (value is not None)


def _sentence(remedy: Remedy, face: Face) -> str:
    ways = [
        way
        for way in remedy.ways
        if all(face(part) for part in way.parts if isinstance(part, Option | Command))
    ]
    if not ways:
        return ""
    *others, last = (worded(way, face) for way in ways)
    words = ", ".join([*others, f"or {last}"]) if others else last
    if isinstance(ways[0].parts[0], str):  # an argument keeps its case
        words = words[0].upper() + words[1:]
    end = ways[-1].parts[-1]
    if isinstance(end, Command) and end.bare and face(end) == on_command_line(end):
        return words  # a full stop would be copied along with it
    return words if words.endswith("...") else f"{words}."


def on_command_line(part: Option | Command) -> str:
    if isinstance(part, Command):
        words = [
            shlex.quote(x) if isinstance(x, str) else on_command_line(x) for x in part.arguments
        ]
        line = " ".join(["myoctl", part.name, *words])
        return line if part.bare else f"`{line}`"
    if (value := part.value) is None:
        return f"--{part.name} {part.blank}".rstrip()
    if isinstance(value, dict):
        value = ",".join(f"{old}={new}" for old, new in value.items())
    return f"--{part.name} {shlex.quote(value) if isinstance(value, str) else format(value, 'g')}"


_READING = "board decimal events keep label-column name-pattern names rate resample stream"
IN_PYTHON = {
    **{name: f"read_recording({name.replace('-', '_')}=...)" for name in _READING.split()},
    "skip-damaged": "read_recording(skip_damaged=True)",
    "channels": "make_recording(recording.samples[:, picked], recording.rate, recording.spans)",
    "recipe": "recipe=...",
    "window-ms": "recipe={'window': {'length_ms': ...}}",
    "step-ms": "recipe={'window': {'step_ms': ...}}",
    "mains": "recipe={'filter': {'mains_hz': ...}}",
    "rest": "rest=...",
    "no-rest": "guess_rest=False",
    "ignore": "ignore=...",
    "adapt": "adapt=True",
    "force": "force=True",
}
FUNCTIONS = ("train", "update", "evaluate", "predict")  # commands that the library has too


def in_python(part: Option | Command) -> str:
    """What the library lacks, its user can still type in a terminal."""
    if isinstance(part, Command):
        is_function = part.name in FUNCTIONS and not part.arguments
        return f"myoctl.{part.name}()" if is_function else on_command_line(part)
    if (form := IN_PYTHON.get(part.name)) is None:
        return on_command_line(part)
    if (value := part.value) is None:
        return form
    return form.replace("...", repr(value) if isinstance(value, str | dict) else f"{value:g}")


_faces: list[Face] = [in_python]


@contextmanager
def speaking(face: Face) -> Iterator[None]:
    """Meanwhile `str()` words messages so, in every thread, and with it every log line."""
    _faces.append(face)
    try:
        yield
    finally:
        _faces.remove(face)


def to_json(text: Text) -> list[Any]:
    """For the control socket, so that whoever asked can word the answer."""
    return [_part_to_json(part) for part in Message.of(text).parts]


def _part_to_json(part: str | Option | Command | Remedy) -> Any:
    if isinstance(part, Option):
        return {"option": part.name, "value": part.value, "blank": part.blank}
    if isinstance(part, Command):
        arguments = [_part_to_json(each) for each in part.arguments]
        return {"command": part.name, "arguments": arguments, "bare": part.bare}
    return {"remedy": [to_json(way) for way in part.ways]} if isinstance(part, Remedy) else part


def from_json(parts: list[Any]) -> Message:
    return Message.of(*map(_part_from_json, parts))


def _part_from_json(part: Any) -> Any:
    match part:
        case {"option": name, "value": value, "blank": blank}:
            return Option(name, value, blank)
        case {"command": name, "arguments": arguments, "bare": bare}:
            return Command(name, *map(_part_from_json, arguments), bare=bare)
        case {"remedy": ways}:
            return Remedy(*map(from_json, ways))
    return part if isinstance(part, str) else ""  # a kind of part from a later release
