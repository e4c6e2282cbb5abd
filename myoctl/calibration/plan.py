"""What the wearer will be asked to do."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import Any

import msgspec

from myoctl.base.errors import InputError, suggest
from myoctl.base.wording import Command, Option, Remedy
from myoctl.calibration.gestures import DEFAULT_CLASSES
from myoctl.model.file import FrozenModel
from myoctl.model.recipe import Recipe
from myoctl.recordings.formats.edf import MARKS
from myoctl.recordings.recording import Span
from myoctl.training.everyday import EVERYDAY
from myoctl.training.fitting import check_deployable

KEPT_SHARE = 0.6  # of a hold, at least, after its reaction time is trimmed
MAX_NAME_BYTES = 100
OFFERED_S, LONGEST_EVERYDAY_S = 30.0, 300.0  # of moving about
POSTURES = ["in front, elbow bent", "hanging down", "reaching forward", "raised to the mouth"]


def cue_order(model: FrozenModel) -> list[str]:
    """The classes as they were cued. A model that does not say had the usual order, if any."""
    known = dict.fromkeys([*(model.metadata.cue_order or DEFAULT_CLASSES), *model.classes])
    return [name for name in known if name in model.classes]


class Plan(msgspec.Struct, frozen=True, kw_only=True):
    """Stored in the calibration's folder, for --resume."""

    classes: list[str]  # none in an update that only teaches what to ignore
    rest: str | None
    repetitions: int
    hold_s: float
    pause_s: float
    recipe: Recipe
    updates: str | None = None  # the id of the model to update, which is stored beside it
    guess_rest: bool = True
    picks: list[int] | None = None  # --channels, from 0
    rate: float | None = None
    # With no --recipe: what flags set in the one that the signal will choose. Until there is a
    # signal, `recipe` stands in.
    changes_to_chosen: dict[str, Any] | None = None
    everyday_s: float | None = 0.0  # of moving about; None until the wearer has been offered it
    postures: list[str] = []  # of the arm. Each round of the classes is made in the next

    def remaining(self, done: Sequence[Span]) -> list[str]:
        """The classes still to cue. They take turns, so that fatigue falls on all alike."""
        have = Counter(span.label for span in done)
        cues = [c for turn in range(self.repetitions) for c in self.classes if have[c] <= turn]
        return [*cues, EVERYDAY] if self.everyday_s and not have[EVERYDAY] else cues

    def in_postures(self, postures: list[str]) -> "Plan":
        """With as many rounds as give each posture the same number."""
        rounds = -(-self.repetitions // len(postures)) * len(postures)
        return msgspec.structs.replace(self, postures=postures, repetitions=rounds)

    def postures_of(self, cues: Sequence[str], done: Sequence[Span]) -> list[str]:
        """The posture for each of the remaining cues, or "" for none."""
        have, postures = Counter(span.label for span in done), []
        for cue in cues:
            posed = self.postures and cue != EVERYDAY
            postures.append(self.postures[have[cue] % len(self.postures)] if posed else "")
            have[cue] += 1
        return postures

    def describe_missing(self, done: Sequence[Span]) -> str:
        """A sentence, or nothing if all is done."""
        cues, total = self.remaining(done), self.repetitions * len(self.classes)
        count = sum(cue in self.classes for cue in cues)
        parts = [f"{count} of {total} repetitions"] * bool(count)
        parts += ["the moving about"] * (EVERYDAY in cues)
        return f"Still missing: {', and '.join(parts)}." if parts else ""

    def cue_named(self, name: str) -> str:
        """The cue that is to be recorded again."""
        if name in self.classes:
            return name
        if self.everyday_s and name in (EVERYDAY, "everyday"):
            return EVERYDAY
        raise InputError(
            Option("redo") + f" names {name!r}, which is not a class. {suggest(name, self.classes)}"
        )

    def seconds(self, cue: str) -> float:
        return (self.everyday_s or 0.0) if cue == EVERYDAY else self.hold_s

    def check(self) -> None:
        seen: set[str] = set()
        for name in self.classes:
            folded = unicodedata.normalize("NFC", name).lower()
            if not name:
                raise InputError(
                    Option("classes") + " has an empty name. Write it like close,open,rest."
                )
            if folded in seen:
                raise InputError(Option("classes") + f" names {name!r} twice. Remove one.")
            reserved = name in (*MARKS, EVERYDAY)
            if not name.isprintable() or len(name.encode()) > MAX_NAME_BYTES or reserved:
                raise InputError(
                    f"{name[:40]!r} cannot be stored as a class. Give a short, plain name."
                )
            seen.add(folded)
        if len(self.classes) < 2 and not self.updates:
            raise InputError(
                Option("classes") + " names only one class. Give at least two, as in close,rest."
            )
        if not (self.classes or self.everyday_s):
            raise InputError(
                "With no gestures and no moving about, there is nothing to record."
                + Remedy("Leave out " + Option("everyday"))
            )
        if not all(name and name.isprintable() for name in self.postures):
            raise InputError(
                Option("postures") + " needs plain names. Write it like down,forward,raised."
            )
        window = self.recipe.window
        shortest = (window.length_ms + 2 * window.step_ms) / 1000 / KEPT_SHARE
        if self.hold_s < shortest - 1e-9:
            raise InputError(
                f"A hold of {self.hold_s:g} s is too short for this recipe's windows."
                + Remedy("Give " + Option("hold") + f" at least {shortest:.2f}")
            )
        if self.everyday_s and not shortest <= self.everyday_s <= LONGEST_EVERYDAY_S:
            raise InputError(
                Option("everyday") + f" cannot be {self.everyday_s:g} s. Give {shortest:.2f} to "
                f"{LONGEST_EVERYDAY_S:g}, or 0 for none."
            )
        check_deployable(self.recipe)
        if self.recipe.data.epoch_s:
            raise InputError(
                f"Recipe {self.recipe.name} learns from epochs around markers, not from held cues."
                + Remedy("Use " + Command("train") + " on a recording with markers")
            )
