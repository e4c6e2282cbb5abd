"""The seam between what is meant and whether it may move.

A controller sees only frames that the guards have judged, and its intent reaches the limb only
through the gate. So it needs no word about faults, the pause, the lock or top speeds.
"""

from collections.abc import Mapping

import msgspec

from myoctl.dsp.frame import Frame
from myoctl.model.file import FrozenModel
from myoctl.model.placements import Placement
from myoctl.model.recipe import PolicySettings
from myoctl.model.space import Space


class Intent(msgspec.Struct, gc=False):
    """What a controller makes of one frame."""

    # By motion, from 0 to 1. The rest class at 0 is sure to hold still, and none at all is unsure.
    speeds: dict[str, float]
    label: str | None = None  # the class that the motions were taken from, as of a pair
    nearest: str | None = None  # the frame's own class, before any rejection or smoothing
    probabilities: dict[str, float] | None = None  # by class

    def __post_init__(self) -> None:
        self.nearest = self.nearest or self.label or "+".join(self.speeds) or None


class Options(msgspec.Struct, frozen=True):
    """What the user chose for this stream."""

    policy: PolicySettings  # the recipe's, with any changes
    adapt: bool = False


class Advice(msgspec.Struct, frozen=True):
    """What use has shown about the calibration."""

    held_back: bool = False  # has so much changed that motion is being held back?
    drifted: dict[str, str] = {}  # the classes in trouble, each with a word for programs


class Controller:
    """Turns each frame into an intent. All but `step` may be left as it is."""

    def __init__(self, model: FrozenModel, space: Space, options: Options) -> None:
        self.model, self.space, self.options = model, space, options

    def step(self, frame: Frame) -> Intent | None:
        """None if it cannot read this frame, which is then reported as bad signal."""
        raise NotImplementedError

    def interrupt(self) -> None:
        """There was a gap or a fault, so no vote, ramp or run may span it."""

    def reset(self) -> None:
        """Start again as if new."""
        self.interrupt()

    def take_over(self, other: "Controller") -> None:
        """Go on from what the controller of the model before has found out about the stream."""

    def require(self, confidences: Mapping[str, float], exempt: str | None) -> None:
        """Take the confidences that were tuned, by name. None holds for the class `exempt`."""

    @property
    def placement(self) -> Placement | None:
        """How the band most likely sits, if that is followed."""
        return None

    def advice(self) -> Advice:
        return Advice()
