"""The target and its emulator, each against the vendor's own encoder and parser."""

import importlib.util
import random
import sys
from importlib import import_module
from types import SimpleNamespace
from unittest.mock import patch

import pytest

from myoctl.actuators.targets.ability_hand import parse_reply
from myoctl.emulators.hands.psyonic import PsyonicHand
from tests.actuators.rig import rigged


@pytest.fixture
def vendor(tmp_path, monkeypatch):
    if not importlib.util.find_spec("ah_wrapper"):
        pytest.skip("needs ability-hand")
    monkeypatch.chdir(tmp_path)  # importing it writes config.py here, and puts that on the path
    monkeypatch.setattr(sys, "path", list(sys.path))
    with patch.dict(sys.modules):
        names = {"api": "ah_api", "parser": "ah_parser", "stuffing": "ppp_stuffing"}
        yield SimpleNamespace(**{k: import_module(f"ah_wrapper.{v}") for k, v in names.items()})


def poses():
    """Whole counts, with the two bytes that need stuffing among them."""
    rng = random.Random(0)
    yield [0x7E, 0x7D, 0x207E, 0x5E7D // 2, 0x7D + 0x2000, -0x82]
    for _ in range(40):
        yield [*(rng.randrange(21845) for _ in range(5)), -rng.randrange(21845)]


def degrees(counts, nudge=0.0):
    return [(count + nudge * (1 if count >= 0 else -1)) * 150 / 32767 for count in counts]


def test_the_target_sends_what_the_vendor_would(vendor):
    with rigged("ability-hand") as rig:
        rig.run(0.02)
        assert rig.wire.sent == [bytes.fromhex("7E50A20E7E")]
        for counts in poses():
            rig.drive._target.move(dict(enumerate(degrees(counts), 1)))
            assert rig.wire.sent[-1] == bytes(vendor.api.create_pos_msg(2, degrees(counts, 0.1)))


@pytest.mark.parametrize("variant", [0, 1, 2])
def test_the_vendor_drives_the_emulator_and_reads_it_as_the_target_does(vendor, variant):
    hand, unstuffer = PsyonicHand(), vendor.stuffing.PPPUnstuff()
    for motor in hand.motors.values():
        motor.speed = 1e6
    for n, counts in enumerate(poses()):
        hand.step(bytes(vendor.api.create_pos_msg(variant, degrees(counts, 0.1))), n / 10)
        reply = hand.step(bytes(vendor.api.create_misc_msg(0xA0 + variant)), n / 10 + 0.05)
        (frame,) = filter(None, map(unstuffer.unstuff_byte, reply))
        packet = vendor.parser.parse_packet(frame)
        assert packet.valid
        assert packet.pos == pytest.approx(degrees(counts))
        assert list(parse_reply(b"\0noise" + reply).positions.values()) == pytest.approx(packet.pos)


def test_a_damaged_reply_is_no_reply():
    reply = PsyonicHand().step(bytes.fromhex("7E50A20E7E"), 0)
    for at in range(len(reply)):
        assert parse_reply(reply[:at]) is None
        assert parse_reply(reply[:at] + bytes([reply[at] ^ 4]) + reply[at + 1 :]) is None


def test_with_no_map_it_closes_and_opens_and_names_a_limited_motor():
    with rigged("ability-hand") as rig:
        rig.hand.motors[3].obstacle = 60
        rig.run(1.5, close=1)
        at = [motor.position for motor in rig.hand.motors.values()]
        assert at == pytest.approx([100, 100, 60, 100, 100, -100], abs=0.01)
        assert max(map(abs, at)) <= 100
        assert rig.drive.faults == ("The hand is limiting a motor: ring",)
        rig.run(1.5, open=1)
        assert [motor.position for motor in rig.hand.motors.values()] == [0] * 6


def test_only_a_running_loop_keeps_the_hand_from_its_time_out():
    with rigged("ability-hand") as rig:
        rig.run(1.5, close=1)
        rig.run(2)
        rig.idle(0.29)
        assert rig.motor.goal > 99
        rig.idle(0.02)
        assert rig.motor.goal == 0
