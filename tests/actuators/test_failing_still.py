import json
import math
import random
from itertools import pairwise

import pytest

from myoctl import client
from myoctl.actuators.orders import ordered_motions
from myoctl.emulators.hands.terminal import HANDS
from tests.actuators.rig import STEP_S, rigged

MAP = """
[joints]
finger = { id = 1, min = 10.03, max = 80.03, speed = 100, acceleration = 500, lead = 5 }
wrist = { id = 2, min = 20, max = 60, speed = 40 }
[motions]
close = { finger = "max" }
open = { finger = "min" }
pinch = { finger = 50 }
turn = { wrist = "max" }
back = { wrist = "min" }
"""


def near(degrees):
    return pytest.approx(degrees, abs=0.1)


@pytest.fixture(params=HANDS)
def rig(request):
    with rigged(request.param, MAP) as rig:
        rig.place(30)
        rig.place(40, motor=2)
        rig.place(77, motor=3)
        yield rig


def test_nothing_jumps_at_the_start(rig):
    assert rig.run(1) == [near(30)] * 50
    assert [rig.hand.motors[n].position for n in (1, 2, 3)] == [near(30), near(40), near(77)]
    assert all(goals.get(1, 30) == near(30) for _, goals in rig.hand.orders)


def test_speed_acceleration_and_limit(rig):
    goals = rig.run(1.5, close=0.8)
    speeds = [(b - a) / STEP_S for a, b in pairwise(goals)]
    assert speeds[:9] == pytest.approx([10, 20, 30, 40, 50, 60, 70, 80, 80], abs=5)
    assert max(speeds) < 85
    assert 79.9 < goals[-1] <= 80.03
    assert 10.03 <= rig.run(1.5, open=1)[-1] < 10.2


def test_two_joints_each_at_its_own_speed(rig):
    rig.run(0.52, close=0.2, turn=0.5)
    assert rig.motor.goal - 30 == pytest.approx(10, abs=0.3)
    assert rig.hand.motors[2].goal - 40 == pytest.approx(10, abs=0.3)


def test_a_grip_is_reached_from_either_side(rig):
    assert rig.run(1, pinch=1)[-1] == near(50)
    rig.run(1, close=1)
    assert rig.run(1, pinch=1)[-1] == near(50)


def test_opposite_and_unknown_motions_move_nothing(rig):
    assert rig.run(0.5, close=1, open=0.2, wave=1) == [near(30)] * 25


def test_a_stop_is_at_once_and_lasts(rig):
    last = rig.run(0.3, close=1)[-1]
    assert set(rig.run(3)) == {last}


def test_a_blocked_finger_winds_nothing_up_and_keeps_its_grip(rig):
    rig.motor.obstacle = 45
    assert rig.run(3, close=1)[-1] == near(50)
    assert rig.run(1) == [near(50)] * 50
    rig.wire.faults = ["replies lost"]
    rig.run(1)
    rig.wire.faults = []
    assert rig.run(0.2)[-1] == near(50)
    assert rig.run(0.3, open=1)[-1] < 40


def test_it_holds_while_no_reply_comes(rig):
    last = rig.run(0.3, close=1)[-1]
    rig.wire.faults = ["replies lost"]
    goals = rig.run(2, close=1)
    assert last <= min(goals) <= max(goals) <= last + 2.1
    assert "does not answer" in rig.drive.lost


@pytest.mark.parametrize("fault", ["hand unplugged", "orders lost", "stopped"])
def test_after_a_gap_it_starts_from_where_the_device_now_is(rig, fault):
    rig.run(0.4, close=1)
    rig.wire.faults = [fault]
    rig.idle(1) if fault == "stopped" else rig.run(1, close=1)
    rig.place(15)
    rig.wire.faults = []
    assert rig.run(0.2) == [near(15)] * 10
    assert rig.run(0.3, close=1)[-1] > 25


def test_a_joint_found_outside_its_limits_moves_only_in(rig):
    rig.place(2)
    assert rig.run(0.3, open=1) == [near(2)] * 15
    assert rig.drive.limb.outside() == ["finger"]
    assert rig.run(0.5, close=1)[-1] > 20
    assert rig.run(1, open=1)[-1] == near(10.07)


ODD = [None, True, -1, 0, 2, 1e308, 10**400, math.nan, math.inf, "1", "close", [], [1], {}]


def random_message(rng, motion, other):
    speed = rng.choice([1, rng.random(), 1e-300])
    motions = {motion: speed, rng.choice([other, other, "pinch", "x"]): rng.random()}
    message = {"v": 1, "state": "ok", "label": motion, "speed": speed, "motions": motions}
    if rng.random() < 0.4:
        table = rng.choice([message, motions])
        table[rng.choice([*table, "time", "seq"])] = rng.choice(ODD)
    data = json.dumps(message).encode()
    return rng.choice([data] * 17 + [data[: rng.randrange(len(data))], rng.randbytes(30), b"[1]"])


@pytest.mark.slow
def test_no_position_leaves_its_limits_whatever_message_arrives(rig):
    rng = random.Random(0)
    for motion, other in [("close", "turn"), ("open", "back")] * 2:
        for _ in range(150):
            rig.idle(rng.choice([0, 0, 0.001, 0.05, 0.2]))
            rig.motor.obstacle = rng.choice([math.inf] * 5 + [rng.uniform(0, 100)])
            motions = ordered_motions(client._parse(random_message(rng, motion, other)))
            rig.run(rng.choice([1, 6]) * STEP_S, **motions)
    for motor, (low, high) in {1: (10.03, 80.03), 2: (20, 60)}.items():
        goals = [goals[motor] for _, goals in rig.hand.orders if motor in goals]
        assert low <= min(goals) < low + 0.2  # both ends were reached
        assert high - 0.2 < max(goals) <= high


@pytest.mark.parametrize(
    ("changes", "motions"),
    [
        ({}, {"close": 0.5}),  # as release 0.1.0 sends it
        ({"label": "a+b"}, {"a+b": 0.5}),
        ({"label": "a+b", "motions": {"a": 0.4, "b": 0.7}}, {"a": 0.4, "b": 0.7}),
        ({"motions": {}}, {}),
        ({"motions": []}, {}),
        ({"motions": None}, {}),
        ({"motions": {"close": 1}}, {"close": 0.5}),  # slowed by a relay
        ({"label": "a+b", "speed": 0.25, "motions": {"a": 0.5, "b": 1}}, {"a": 0.25, "b": 0.5}),
        ({"speed": 0, "motions": {"close": 1}}, {}),
        ({"state": "uncertain", "motions": {"close": 1}}, {}),
        ({"state": "of a later release"}, {}),
        ({"motions": {"close": 0.5, "turn": 7}}, {}),
        ({"motions": {"close": True}}, {}),
        ({"motions": ["close"]}, {}),
        ({"v": 2}, {}),
    ],
)
def test_what_a_message_orders(changes, motions):
    message = {"v": 1, "state": "ok", "label": "close", "speed": 0.5} | changes
    assert ordered_motions(client._parse(json.dumps(message).encode())) == motions


def test_a_publisher_that_sets_only_label_and_speed_still_moves_it():
    decision = client.Decision(state="ok")
    decision.label, decision.speed = "close", 0.5
    assert ordered_motions(client._parse(decision.to_json().encode())) == {"close": 0.5}
