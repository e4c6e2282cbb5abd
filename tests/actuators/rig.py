"""The real `Drive` and target against an emulated hand, on an injected clock."""

import tempfile
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

from benchmarks.service.mishaps.hand import Wire
from myoctl.actuators.drive import Drive
from myoctl.actuators.joint_map import read_map
from myoctl.actuators.registry import find_target
from myoctl.emulators.hands.terminal import HANDS

STEP_S = 0.02


def load(name, text=None):
    kind = find_target(name)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "map.toml").write_text(text or kind.default_map.read_text())
        return read_map(path, name, kind)


class Rig:
    def __init__(self, name, text, hand):
        self.now, self.hand, self.map = 100.0, hand or HANDS[name](), load(name, text)
        self.hand.keep_orders = True
        self.motor, self.wire = self.hand.motors[1], Wire(self.hand)
        self.drive = Drive(find_target(name)("wire", self.map.ids, self.map.options), self.map)

    def place(self, degrees, motor=1):
        self.hand.motors[motor].position = self.hand.motors[motor].goal = degrees

    def run(self, seconds, /, **motions):
        """Gives the first motor's goal after each step."""
        goals = []
        for _ in range(round(seconds / STEP_S)):
            self.idle(STEP_S)
            self.drive.step(motions)
            goals.append(self.motor.goal)
        return goals

    def idle(self, seconds):
        self.now += seconds
        self.hand.step(b"", self.now)


@contextmanager
def rigged(name, text=None, hand=None):
    rig = Rig(name, text, hand)
    with rig.wire.laid(), patch("myoctl.base.clock.now", lambda: rig.now):
        yield rig
