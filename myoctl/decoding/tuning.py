"""What a wearer or a prosthetist sets, by the names of classes so that it suits any model."""

from typing import Annotated

from msgspec import Meta, Struct
from msgspec.structs import replace

from myoctl.base.errors import InputError, suggest
from myoctl.decoding.lock import HOLD_S, LONGEST_LOCK_S, SHORTEST_LOCK_S
from myoctl.model.file import FrozenModel
from myoctl.model.recipe import Share

TopSpeed = Annotated[float, Meta(gt=0, le=1)]
HoldSeconds = Annotated[float, Meta(ge=SHORTEST_LOCK_S, le=LONGEST_LOCK_S)]


class ClassTuning(Struct, frozen=True):
    top_speed: TopSpeed = 1.0  # at full effort; lesser efforts are scaled alike
    confidence: Share | None = None  # None: the same as all classes
    off: bool = False


class Tuning(Struct, frozen=True):
    classes: dict[str, ClassTuning] = {}
    others: ClassTuning = ClassTuning()  # for every class that is not named
    lock: str = ""  # the lock's gesture
    lock_s: HoldSeconds = HOLD_S

    def kept(self, name: str) -> ClassTuning:
        """What was set for a class."""
        return self.classes.get(name, self.others)

    def of(self, name: str) -> ClassTuning:
        """What is in force. A confidence that the lock's gesture cannot reach would shut the wearer
        in, and nobody can tell which that is, so it has none of its own."""
        own = self.kept(name)
        return replace(own, confidence=None) if name == self.lock else own


def gestures(model: FrozenModel) -> list[str]:
    """The classes that can move a limb."""
    full = model.metadata.effort.full
    return [name for name, effort in zip(model.classes, full, strict=True) if effort is not None]


def check_gesture(model: FrozenModel, name: str, purpose: str) -> None:
    if name not in (known := gestures(model)):
        problem = "never moves the limb" if name in model.classes else "is not a class"
        raise InputError(
            f"Cannot {purpose} {name!r}: it {problem} in model {model.id}. {suggest(name, known)}"
        )
