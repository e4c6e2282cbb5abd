"""The motions that classes command. A class named `a+b` commands `a` and `b` at once."""

from collections.abc import Sequence

OPPOSITES = [
    ("open", "close"),
    ("flex", "exten"),
    ("pronat", "supinat"),
    ("radial", "ulnar"),
    ("abduct", "adduct"),
    ("left", "right"),
    ("up", "down"),
]
ENDINGS = ("", "d", "e", "ed", "ion", "sion")


def parts_of(name: str) -> list[str]:
    """`close+pronation` has two parts. `close` and `c++` have one."""
    parts = [part.strip() for part in name.split("+")]
    return list(dict.fromkeys(parts)) if len(parts) > 1 and all(parts) else [name]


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
        self._by_parts = {frozenset(parts): label for label, parts in enumerate(self.parts)}

    def class_without(self, label: int, motion: int) -> int | None:
        """The class that is left of a pair when one of its motions ends, if there is one."""
        left = frozenset(self.parts[label]) - {motion}
        return self._by_parts.get(left) if left else None

    def share(self, motion: int, by_class: Sequence[float]) -> float:
        """A motion's probability is that of all the classes which contain it."""
        return sum(map(by_class.__getitem__, self.classes_with[motion]))
