"""A new kind of controller gets the guards, the lock and the tuning with no word about them."""

import re
from pathlib import Path

import numpy as np
import pytest

from myoctl import InputError
from myoctl.control.base import Controller, Intent
from myoctl.control.registry import CONTROLLERS
from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.tuning import ClassTuning, Tuning
from myoctl.simulation.arm import Arm
from tests.helpers import trained

MANUAL = Path(__file__).parents[2] / "docs/architecture.md"


class Reckless(Controller):
    motion, speed = "close", np.float32(7)

    def step(self, frame):
        return Intent({self.motion: self.speed})


@pytest.fixture
def with_controller(day1, monkeypatch):
    def make(kind):
        monkeypatch.setitem(CONTROLLERS, "own", kind)
        return StreamDecoder(trained(day1, controller={"method": "own"}).model)

    return make


def use(decoder, *gestures, spoil=lambda samples: samples):
    arm = Arm(day=2)
    for gesture in ("rest", *gestures):
        arm.perform(gesture)
        last = decoder.push(spoil(arm.read(1500)))[-1]
    return last


def test_the_controller_in_the_manual_works(with_controller, tmp_path, monkeypatch):
    (source,) = re.findall(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    (tmp_path / "from_the_manual.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    decoder = with_controller(__import__("from_the_manual").Squeeze)
    moving, resting = use(decoder, "flexion"), use(decoder)
    assert (moving.state, moving.label, moving.motions) == ("ok", "close", {"close": moving.speed})
    assert 0 < moving.speed <= 1
    assert (resting.state, resting.label, resting.speed) == ("ok", "rest", 0)


def test_the_guards_stop_any_controller(with_controller):
    decoder, noise = with_controller(Reckless), np.random.default_rng(0).normal(0, 150, (1500, 8))
    assert use(decoder, "close").speed == 1
    off_arm = use(decoder, spoil=lambda _: noise)
    assert (off_arm.state, off_arm.speed) == ("bad_signal", 0) and off_arm.faults
    unplugged = use(decoder, spoil=lambda samples: 0 * samples)
    assert (unplugged.state, len(unplugged.faults["flat"])) == ("bad_signal", 8)


def test_the_tuning_and_the_lock_bind_any_controller(with_controller):
    decoder = with_controller(Reckless)
    decoder.tune(Tuning({"close": ClassTuning(top_speed=0.4)}))
    assert use(decoder, "close").motions == {"close": 0.4}
    decoder.tune(Tuning({"close": ClassTuning(off=True)}))
    assert use(decoder, "close").speed == 0
    decoder.tune(Tuning())
    decoder.gate.lock.set(True)
    assert use(decoder, "close").state == "locked"


def test_rest_never_moves_and_an_unknown_motion_answers_to_the_others(with_controller):
    decoder = with_controller(Reckless)
    decoder.controller.motion = "rest"
    assert use(decoder, "close").speed == 0
    decoder.controller.motion = "grip"
    moving = use(decoder, "close")
    assert (moving.raw_label, moving.motions) == ("grip", {"grip": 1}) and moving.to_json()
    decoder.tune(Tuning(others=ClassTuning(off=True)))
    assert use(decoder, "close").speed == 0


@pytest.mark.parametrize("speed", [np.nan, -1.0])
def test_a_speed_that_is_none_moves_nothing(with_controller, speed):
    decoder = with_controller(Reckless)
    decoder.controller.speed = speed
    decision = use(decoder, "close")
    assert (decision.speed, decision.motions) == (0, {}) and decision.to_json()


def test_an_unknown_controller_is_refused_before_training(day1):
    with pytest.raises(InputError, match=r"controller 'clases'.*'classes'"):
        trained(day1, controller={"method": "clases"})
