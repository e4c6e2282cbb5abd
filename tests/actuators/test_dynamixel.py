"""The target and its emulator, each against the vendor's SDK."""

import pytest

from myoctl.actuators.targets import dynamixel
from myoctl.emulators.hands.robotis import ServoBus
from tests.actuators.rig import rigged


class SdkPort:
    """What the SDK needs of a port, with no waiting."""

    is_using = False

    def __init__(self, bus):
        self.bus, self.now, self.sent, self.replies = bus, 0.0, [], b""

    def writePort(self, data):
        self.sent.append(bytes(data))
        self.replies = self.bus.step(bytes(data), self.now)
        return len(data)

    def readPort(self, length):
        data, self.replies = self.replies[:length], self.replies[length:]
        return data

    def isPacketTimeout(self):
        return not self.replies

    def clearPort(self, *_):
        pass

    setPacketTimeout = clearPort


@pytest.fixture
def sdk():
    return pytest.importorskip("dynamixel_sdk")


def test_the_sdk_drives_the_emulator_and_meets_its_watchdog(sdk):
    port, talk = SdkPort(ServoBus([1])), sdk.PacketHandler(2.0)
    assert talk.ping(port, 1) == (1020, sdk.COMM_SUCCESS, 0)
    assert talk.ping(port, 2)[1] == sdk.COMM_RX_TIMEOUT
    assert talk.write1ByteTxRx(port, 1, 98, 15) == (0, 0)
    assert talk.write4ByteTxRx(port, 1, 116, 2100) == (0, 0)
    assert talk.write1ByteTxRx(port, 1, 64, 1) == (0, 0)
    port.now = 0.2
    assert talk.read4ByteTxRx(port, 1, 132) == (2100, 0, 0)
    assert talk.write4ByteTxRx(port, 1, 116, 4000) == (0, 0)
    port.now = 5.0
    assert talk.read1ByteTxRx(port, 1, 98) == (0xFF, 0, 0)
    assert talk.read4ByteTxRx(port, 1, 132) == (2100 + 1024, 0, 0)  # 300 ms at 300 degrees a second
    assert talk.write4ByteTxRx(port, 1, 116, 100) == (0, sdk.ERRNUM_DATA_RANGE)
    assert talk.write1ByteTxRx(port, 1, 98, 0) == (0, 0)
    assert talk.write4ByteTxRx(port, 1, 116, 100) == (0, 0)


def test_the_target_sends_what_the_sdk_would(sdk):
    port, talk = SdkPort(ServoBus([1])), sdk.PacketHandler(2.0)
    talk.ping(port, 1)
    for address, size in [(7, 5), (98, 1), (64, 1), (132, 4)]:
        talk.readTxRx(port, 1, address, size)
    talk.write1ByteTxRx(port, 1, 98, 0)
    talk.write4ByteTxRx(port, 1, 116, 2048)
    talk.write1ByteTxRx(port, 1, 98, 15)
    talk.write1ByteTxRx(port, 1, 64, 1)
    talk.read4ByteTxRx(port, 1, 132)
    several = sdk.GroupSyncWrite(port, talk, 116, 4)
    several.addParam(1, [0, 8, 0, 0])
    several.txPacket()
    talk.read4ByteTxRx(port, 1, 132)
    talk.read1ByteTxRx(port, 1, 98)
    with rigged("dynamixel") as rig:
        rig.run(0.04)
        assert rig.wire.sent == port.sent


def test_stuffing(sdk):
    port, talk = SdkPort(ServoBus([1])), sdk.PacketHandler(2.0)
    # The SDK stuffs a copy, and then sends the original. So call its two steps apart.
    stuffed = talk.addStuffing(list(bytes.fromhex("fffffd00 01 0900 03 7400 fffffd00 0000")))[:15]
    check = talk.updateCRC(0, stuffed, 15).to_bytes(2, "little")
    assert dynamixel.packet(1, 3, bytes.fromhex("7400 fffffd00")) == bytes(stuffed) + check
    port.bus.motors[1].position = port.bus.motors[1].goal = -131073 * 360 / 4096
    assert talk.read4ByteTxRx(port, 1, 132) == (0xFFFDFFFF, 0, 0)
    echo = port.sent[-1]
    assert dynamixel.parse_status(1, 4, echo + port.bus.step(echo, 0)) == (0, b"\xff\xff\xfd\xff")


def test_a_killed_drive_leaves_the_servo_stopped_with_torque_on():
    with rigged("dynamixel") as rig:
        goal = rig.run(0.3, close=1)[-1]
        rig.drive._target.close()
        rig.idle(1)
        table = rig.hand.servos[1].table
        assert (table[64], table[98], rig.motor.position) == (1, 0xFF, goal)


def test_a_servo_that_restarts_is_armed_again_where_it_is():
    with rigged("dynamixel") as rig:
        rig.run(0.3, close=1)
        rig.hand.servos[1].restart()
        rig.place(150)
        assert rig.run(0.3) == pytest.approx([150] * 15, abs=0.1)
        assert (rig.hand.servos[1].table[64], rig.hand.servos[1].table[98]) == (1, 15)


def test_an_alert_is_named_and_holds_every_servo():
    text = "joints.a = {id=1, min=0, max=359}\njoints.b = {id=2, min=0, max=359}\n"
    with rigged("dynamixel", text + "motions.close.a = 'max'") as rig:
        last = rig.run(0.3, close=1)[-1]
        rig.hand.servos[2].alert(0b100100)
        assert rig.run(1, close=1)[-1] < last + 1.5
        assert "Servo 2 has a hardware alert (overheating, overload)" in rig.drive.lost


@pytest.mark.parametrize(
    ("address", "value", "words"),
    [(11, 0, "operating mode 0"), (11, 1, "operating mode 1"), (1, 0xD3, "X series")],
)
def test_an_unfit_servo_gets_no_torque(address, value, words):
    with rigged("dynamixel") as rig:
        rig.hand.servos[1].table[address] = value
        rig.run(0.2, close=1)
        assert words in rig.drive.lost
        assert rig.hand.servos[1].table[64] == 0
