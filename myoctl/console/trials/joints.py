"""Which joint of a limb a class moves, as far as its name tells."""

import re
from collections.abc import Sequence

from msgspec import Struct

from myoctl.model.motions import LIMB_JOINTS, directions_of, words_of

# Grasps that close only some fingers. The page has a picture for each.
GRASPS = {
    "pinch": r"pinch|tip|fine",
    "tripod": r"tripod|chuck",
    "key": r"key|lateral",
    "point": r"point(ing|er)?",
}
FINGERS = ("thumb", "index", "middle", "ring", "little")


class Joint(Struct, frozen=True):
    name: str  # a key of LIMB_JOINTS
    negative: str  # the class that moves it that way
    positive: str


def shape_of(motion: str) -> dict[str, int]:
    """What a motion does to a hand: {"grip": -1} for `Hand Open`, and nothing for `g07`."""
    words, directions = words_of(motion), directions_of(motion)
    for grasp, pattern in GRASPS.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return {grasp: 1}
    if fingers := [finger for finger in FINGERS if finger in words]:
        return dict.fromkeys(fingers, -1 if directions.get("bend") == -1 else 1)
    return dict(list(directions.items())[:1])


def joints_of(motions: Sequence[str]) -> list[Joint]:
    """The pairs of opposite motions. Those whose names tell nothing are paired in their order."""
    shapes = {motion: shape_of(motion) for motion in motions}
    unknown = [motion for motion in motions if not shapes[motion]]
    joints = []
    for name in LIMB_JOINTS:
        negative = [motion for motion in motions if shapes[motion] == {name: -1}]
        positive = [motion for motion in motions if shapes[motion] == {name: 1}]
        if name == "grip":
            positive += [motion for motion in motions if GRASPS.keys() & shapes[motion]]
        if negative and positive:
            joints.append(Joint(name, negative[0], positive[0]))
        elif not (negative or positive) and len(unknown) >= 2:
            joints.append(Joint(name, unknown.pop(0), unknown.pop(0)))
    return joints
