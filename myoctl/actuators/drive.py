"""One exchange with the device for each look at the decision, and nothing in between."""

import math
from collections.abc import Mapping

from myoctl.actuators.joint_map import JointMap
from myoctl.actuators.limb import Limb
from myoctl.actuators.target import NoReply, Reading, Target, TargetError
from myoctl.base import clock

FORGET_S = 0.25  # under the devices' own 300 ms, after which they may have moved
SHORTEST_STEP_S, LONGEST_STEP_S = 0.001, 0.1  # time that was lost is not made up for


class Drive:
    def __init__(self, target: Target, joint_map: JointMap) -> None:
        self._target, self._ids = target, joint_map.ids
        self.limb = Limb(joint_map)
        self.lost: str | None = "The device has not been read yet."
        self.faults: tuple[str, ...] = ()
        self._heard_at = self._stepped_at = -math.inf

    def step(self, motions: Mapping[str, float]) -> None:
        """Call it straight after the decision was checked."""
        now = clock.now()
        seconds = min(max(now - self._stepped_at, SHORTEST_STEP_S), LONGEST_STEP_S)
        answered, self._stepped_at = self._heard_at >= self._stepped_at, now
        try:
            if now - self._heard_at > FORGET_S:
                self.limb.adopt(self._take(self._target.begin()))
                self._heard_at = self._stepped_at = clock.now()
            else:
                if answered:
                    self.limb.advance(motions, seconds)
                self.limb.measured = self._take(self._target.move(dict(self.limb.goals)))
                self._heard_at = now
            self.lost = None
        except TargetError as error:
            if not isinstance(error, NoReply) or now - self._heard_at > FORGET_S:
                self.lost, self._heard_at = str(error), -math.inf

    def _take(self, reading: Reading) -> dict[int, float]:
        for motor in (*self._ids, *reading.positions):
            if not math.isfinite(reading.positions.get(motor, math.nan)):
                raise TargetError(f"The device gives no position for id {motor}. Check the map.")
        self.faults = reading.faults
        return dict(reading.positions)
