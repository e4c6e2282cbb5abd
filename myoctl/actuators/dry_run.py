"""A device that is not there, and is always where it was told to be."""

from collections.abc import Mapping

from myoctl.actuators.joint_map import JointMap
from myoctl.actuators.target import Reading, Target


class DryRun(Target):
    """Each joint starts halfway, so that a motion shows whichever way it goes."""

    def __init__(self, joint_map: JointMap) -> None:
        self._at = {each.id: (each.min + each.max) / 2 for each in joint_map.joints.values()}

    def begin(self) -> Reading:
        return Reading(self._at)

    def move(self, goals: Mapping[int, float]) -> Reading:
        self._at = dict(goals)
        return Reading(self._at)
