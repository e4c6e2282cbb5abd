"""The motions that classes command. A class named `a+b` commands `a` and `b` at once."""

import re
from collections.abc import Sequence
from typing import NamedTuple


class Direction(NamedTuple):
    """One of the two ways in which a joint moves."""

    stem: str  # which `opposed` goes by. Changing one changes what stored models command
    sign: int
    words: str  # a pattern for every word that names it


# Those of the limb that the console draws, in the order in which its tests take them.
LIMB_JOINTS = {
    "grip": (
        Direction("open", -1, r"open(ed|ing)?|spread|release"),
        Direction("close", 1, r"clos(e|ed|ing)|fist|power|grip|grasp"),
    ),
    "bend": (Direction("flex", 1, r"flex(ion)?"), Direction("exten", -1, r"exten(d|sion)")),
    "turn": (Direction("pronat", 1, r"pronat(e|ion)"), Direction("supinat", -1, r"supinat(e|ion)")),
    "tilt": (Direction("radial", 1, r"radial"), Direction("ulnar", -1, r"ulnar")),
}
OPPOSITES = [
    *((one.stem, other.stem) for one, other in LIMB_JOINTS.values()),
    ("abduct", "adduct"),
    ("left", "right"),
    ("up", "down"),
]
ENDINGS = ("", "d", "e", "ed", "ion", "sion")


def parts_of(name: str) -> list[str]:
    """`close+pronation` has two parts. `close` and `c++` have one."""
    parts = [part.strip() for part in name.split("+")]
    return list(dict.fromkeys(parts)) if len(parts) > 1 and all(parts) else [name]


def words_of(name: str) -> list[str]:
    """`HandOpen` and `hand_open` have the same two."""
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def directions_of(name: str) -> dict[str, int]:
    """The sign of each of `LIMB_JOINTS` that it names. Named both ways, a joint has -1."""
    words, signs = words_of(name), {}
    for joint, ways in LIMB_JOINTS.items():
        if named := [way.sign for way in ways if any(re.fullmatch(way.words, w) for w in words)]:
            signs[joint] = min(named)
    return signs


def opposed(parts: Sequence[str]) -> bool:
    """Do two of them drive one joint both ways, as `wrist flexion` and `wrist extension` do?"""
    names = {part.lower() for part in parts}
    return any(
        name.replace(one + ending, other + other_ending) in names - {name}
        for name in names
        for one, other in OPPOSITES
        for ending in ENDINGS
        for other_ending in ENDINGS
    )


class Motions:
    """A motion that is also a class has that class's index. The others follow the classes."""

    def __init__(self, classes: Sequence[str], rest: str | None, paired: bool) -> None:
        each = [parts_of(name) if paired and name != rest else [name] for name in classes]
        each = [[part for part in parts if part != rest] or parts for parts in each]
        self.names = list(dict.fromkeys([*classes, *(part for parts in each for part in parts)]))
        # A class of opposite motions is recognised, and commands nothing.
        self.parts = [[] if opposed(p) else [self.names.index(part) for part in p] for p in each]
        self.classes_with = [
            [label for label, parts in enumerate(self.parts) if motion in parts]
            for motion in range(len(self.names))
        ]
        self.has_pairs = any(len(parts) > 1 for parts in self.parts)
        self._by_parts = {frozenset(parts): label for label, parts in enumerate(self.parts)}

    def class_without(self, label: int, motion: int) -> int | None:
        """The class that is left of a pair when one of its motions ends, if there is one."""
        left = frozenset(self.parts[label]) - {motion}
        return self._by_parts.get(left) if left else None

    def share(self, motion: int, by_class: Sequence[float]) -> float:
        """A motion's probability is that of all the classes which contain it."""
        return sum(map(by_class.__getitem__, self.classes_with[motion]))
