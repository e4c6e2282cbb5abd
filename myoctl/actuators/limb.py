"""From speeds to positions, within the map's limits. It reads no clock and does no I/O."""

import math
from collections.abc import Mapping

from myoctl.actuators.joint_map import JointMap, JointSettings

NEAR = 1.0  # degrees that a position sensor may be out by


class Limb:
    def __init__(self, joint_map: JointMap) -> None:
        self._map = joint_map
        self.goals: dict[int, float] = {}  # motors that the map leaves out stay as they were found
        self.measured: Mapping[int, float] = {}
        self._velocities: dict[int, float] = {}

    def adopt(self, positions: Mapping[int, float]) -> None:
        """Start from where the device is. A motor that was at rest, and has not moved since, keeps
        its goal: the force of a grip is the gap between the two."""
        goals = dict(positions)
        for joint in self._map.joints.values():
            motor, found = joint.id, positions[joint.id]
            unmoved = abs(found - self.measured.get(motor, math.inf)) < NEAR
            pressing = unmoved and abs(self.goals[motor] - found) < joint.lead + NEAR
            if pressing and not self._velocities.get(motor):
                goals[motor] = self.goals[motor]
            elif joint.min - NEAR <= found <= joint.max + NEAR:
                goals[motor] = min(max(found, joint.min), joint.max)
        self.goals, self.measured, self._velocities = goals, positions, {}

    def outside(self) -> list[str]:
        """Joints that were found beyond their limits, and have yet to be moved inside."""
        joints = self._map.joints.items()
        return [name for name, each in joints if not each.min <= self.goals[each.id] <= each.max]

    def advance(self, motions: Mapping[str, float], seconds: float) -> None:
        """With no motion every goal stays. Only speeding up takes time; a stop is at once."""
        poses = [(self._map.motions.get(motion, {}), speed) for motion, speed in motions.items()]
        for name, joint in self._map.joints.items():
            pulls = [(pose[name], speed) for pose, speed in poses if name in pose]
            goal = self._next_goal(joint, pulls, seconds)
            self._velocities[joint.id] = (goal - self.goals[joint.id]) / seconds
            self.goals[joint.id] = goal

    def _next_goal(
        self, joint: JointSettings, pulls: list[tuple[float, float]], seconds: float
    ) -> float:
        goal = self.goals[joint.id]
        ways = {(end > goal) - (end < goal) for end, _ in pulls}
        if ways not in ({1}, {-1}):  # no motion, or two that disagree
            return goal
        (way,) = ways
        so_far = max(way * self._velocities.get(joint.id, 0.0), 0.0)
        wanted = joint.speed * max(speed for _, speed in pulls)
        speed = min(wanted, so_far + joint.acceleration * seconds)
        # Times `way`, further is larger in either direction.
        furthest = min(
            way * goal + speed * seconds,
            way * self.measured[joint.id] + joint.lead,
            way * (joint.max if way > 0 else joint.min),
            *(way * end for end, _ in pulls),
        )
        return way * max(furthest, way * goal)
