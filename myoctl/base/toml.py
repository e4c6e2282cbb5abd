"""TOML files read into typed structs: recipes, device profiles and the daemon's settings."""

import math
import re
import tomllib
import unicodedata
from importlib import resources
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from myoctl.base.errors import InputError, suggest
from myoctl.base.files import decode_text, read_bytes
from myoctl.base.wording import Text

MAX_BYTES = 1_000_000


class Settings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Base of everything that users write in TOML."""


S = TypeVar("S", bound=Settings)


def shipped(package: str) -> dict[str, Path]:
    """The TOML files installed in a data package, by name."""
    files = sorted(Path(str(entry)) for entry in resources.files(package).iterdir())
    return {file.stem: file for file in files if file.suffix == ".toml"}


def shipped_text(name: str, package: str, what: str) -> str:
    known = shipped(package)
    if name not in known:
        raise InputError(f"There is no {what} named {name!r}. {suggest(name, known)}")
    return known[name].read_text(encoding="utf-8")


def locate(name: str, package: str, what: str) -> Path:
    """The file behind a shipped name, or behind the path of the user's own."""
    known = shipped(package)
    if name in known:
        return known[name]
    if "/" in name or name.lower().endswith(".toml") or Path(name).is_file():
        return Path(name).expanduser()
    raise InputError(f"There is no {what} named {name!r}. {suggest(name, known)}")


def read_toml(path: Path, what: str) -> dict[str, Any]:
    text = decode_text(read_bytes(path, what, MAX_BYTES))
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        remedy = _lookalike(text, str(error)) or "Correct it there."
        raise InputError(f"{path} is not valid TOML: {error}. {remedy}") from None


def _lookalike(text: str, error: str) -> str | None:
    """A remedy, if the line at fault has a character that was pasted in and looks like another."""
    place = re.search(r"line (\d+), column (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1][max(int(place[2]) - 2, 0) :] if place else ""
    for character in line.partition("#")[0][:3]:
        kind = unicodedata.category(character)
        if not character.isascii() and (plain := _LOOKALIKES.get(kind)):
            name = unicodedata.name(character, "character").lower()
            return f"There it has a {name} (U+{ord(character):04X}). {plain}."
    return None


_LOOKALIKES = {
    "Zs": "Type a plain space in its place",
    "Cf": "It cannot be seen: type the line again",
    **dict.fromkeys(["Pi", "Pf", "Ps"], 'Type a plain " in its place'),
    **dict.fromkeys(["Pd", "Sm"], "Type a plain - in its place"),
}


def convert(table: dict[str, Any], kind: type[S], source: Text) -> S:
    """Check a table against a struct. `source` names the file or option in an error."""
    _check_keys(table, kind, source, prefix="")
    try:
        return msgspec.convert(table, kind)
    except msgspec.ValidationError as error:
        raise InputError(source + f": {_explain(str(error), table)}") from None


def _check_keys(table: dict[str, Any], kind: type[Settings], source: Text, prefix: str) -> None:
    types = {field.encode_name: field.type for field in msgspec.structs.fields(kind)}
    for key, value in table.items():
        if key not in types:
            remedy = suggest(key, types)
            for section, inner in types.items():
                if _is_section(inner) and key in inner.__struct_fields__:
                    remedy = f"It belongs under [{section}]."
            raise InputError(source + f": unknown key {prefix + key!r}. {remedy}")
        if isinstance(value, float) and not math.isfinite(value):
            raise InputError(source + f": {prefix}{key} is {value}. Give a finite number.")
        if isinstance(value, dict) and _is_section(types[key]):
            _check_keys(value, types[key], source, f"{prefix}{key}.")


def _is_section(kind: object) -> bool:
    return isinstance(kind, type) and issubclass(kind, Settings)


def _explain(message: str, table: dict[str, Any]) -> str:
    """Reword msgspec's "Expected `int` - at `$.a.b`" with the key and the value that it had."""
    rule, _, where = message.partition(" - at `$.")
    key = re.sub(r"\[.*|`", "", where)
    if missing := re.match(r"Object missing required field `(.*)`", rule):
        return f"the key {missing[1]!r} is missing. Add it."
    if not rule.startswith(("Expected", "Invalid")):
        return rule  # one of our own checks, already worded
    value: Any = table
    for part in key.split("."):
        value = value.get(part) if isinstance(value, dict) else value
    rule = re.sub(r", got .*| \| null", "", rule).replace("`", "")
    for python, plain in _PLAIN_TYPES.items():
        rule = re.sub(rf"\b{python}\b", plain, rule)
    return f"{key} cannot be {value!r}. {rule}."


_PLAIN_TYPES = {
    "float": "a number",
    "int": "a whole number",
    "str": "text in quotes",
    "bool": "true or false",
    "array": "a list",
    "object": "a table",
}
