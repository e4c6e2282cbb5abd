"""Dynamixel servos of the X series, by protocol 2.0, with their bus watchdog switched on."""

import itertools
import re
import struct
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Annotated, NamedTuple

from msgspec import Meta

from myoctl.actuators.port import Port
from myoctl.actuators.target import Reading, Target, TargetError
from myoctl.base.toml import Settings, convert

HEADER, MARK = b"\xff\xff\xfd\x00", b"\xff\xff\xfd"
PING, READ, WRITE, STATUS, WRITE_SEVERAL, EVERYONE = 0x01, 0x02, 0x03, 0x55, 0x83, 0xFE
TURN, WATCHDOG_TICKS = 4096, 15  # of 20 ms
ONE_TURN_MODE, POSITION_MODES = 3, (3, 4, 5)
XL320, FIRST_LARGE_MODEL = 350, 2000  # these have other addresses
ALERT = 0x80
ALERTS = {0: "input voltage", 2: "overheating", 3: "encoder", 4: "electrical shock", 5: "overload"}
HINT = "Check its power, its id and its baud rate."


class Register(NamedTuple):
    name: str
    address: int
    size: int


IDENTITY = Register("id and operating mode", 7, 5)
TORQUE = Register("torque", 64, 1)
HARDWARE_ERROR = Register("hardware error", 70, 1)
WATCHDOG = Register("bus watchdog, which needs firmware 38", 98, 1)
GOAL = Register("goal position", 116, 4)
PRESENT = Register("present position", 132, 4)
ARMED = {WATCHDOG: WATCHDOG_TICKS, TORQUE: 1}  # in this order, so that torque is never unwatched


class Options(Settings, frozen=True, kw_only=True):
    baud: Annotated[int, Meta(gt=0, le=12_000_000)] = 57_600


def crc(data: bytes) -> bytes:
    value = 0
    for byte in data:
        value ^= byte << 8
        for _ in range(8):
            value = value << 1 ^ (0x18005 if value & 0x8000 else 0)
    return value.to_bytes(2, "little")


def packet(servo: int, instruction: int, parameters: bytes = b"") -> bytes:
    body = (bytes([instruction]) + parameters).replace(MARK, MARK + b"\xfd")
    data = HEADER + struct.pack("<BH", servo, len(body) + 2) + body
    return data + crc(data)


def parse_status(servo: int, size: int | None, data: bytes) -> tuple[int, bytes] | None:
    """The error byte and the parameters. A reply of the wrong size is to an earlier question."""
    for start in re.finditer(re.escape(HEADER + bytes([servo])), data):
        rest = data[start.start() :]
        end = 7 + int.from_bytes(rest[5:7], "little")
        if (
            11 <= end <= len(rest)
            and rest[7] == STATUS
            and crc(rest[: end - 2]) == rest[end - 2 : end]
        ):
            body = rest[8 : end - 2].replace(MARK + b"\xfd", MARK)
            if body[0] & ~ALERT or size in (None, len(body) - 1):
                return body[0], body[1:]
    return None


class Dynamixel(Target):
    ids = range(253)
    resolution = 360 / TURN
    default_map = Path(__file__).with_suffix(".toml")

    def __init__(self, address: str, ids: tuple[int, ...], options: Mapping[str, object]) -> None:
        self._port = Port(address, convert(dict(options), Options, "The map's [options]").baud)
        self._servos = ids
        self._checks = itertools.cycle(itertools.product(ids, ARMED))

    @classmethod
    def travel(cls, motor: int) -> tuple[float, float]:
        return 0.0, 359.9

    def begin(self) -> Reading:
        modes = {servo: self._identify(servo) for servo in self._servos}
        for servo, mode in modes.items():
            found = {register: self._read(servo, register) for register in ARMED}
            if found != ARMED:
                present = self._read(servo, PRESENT)
                if mode == ONE_TURN_MODE and not found[TORQUE]:  # only a limp servo counts turns
                    present %= TURN
                self._write(servo, WATCHDOG, 0)  # one that has fired refuses goals
                self._write(servo, GOAL, present)  # or torque would snap it to an old one
        for servo, (register, value) in itertools.product(self._servos, ARMED.items()):
            self._write(servo, register, value)
        return self._positions()

    def move(self, goals: Mapping[int, float]) -> Reading:
        counts = {servo: round(goal / self.resolution) for servo, goal in goals.items()}
        values = b"".join(struct.pack("<Bi", *pair) for pair in counts.items())
        where = struct.pack("<HH", GOAL.address, GOAL.size)
        self._port.tell(packet(EVERYONE, WRITE_SEVERAL, where + values))
        reading = self._positions()
        servo, register = next(self._checks)  # a write to several is never refused aloud
        if self._read(servo, register) != ARMED[register]:
            raise TargetError(f"Servo {servo} has restarted, or its watchdog has stopped it.")
        return reading

    def close(self) -> None:
        self._port.close()  # torque stays on

    def _identify(self, servo: int) -> int | None:
        """Its operating mode, if it tells. In the wrong one, torque alone could set it turning."""
        model = int.from_bytes(self._ask(servo, packet(servo, PING), None, "a ping")[:2], "little")
        if model == XL320 or model >= FIRST_LARGE_MODEL:
            raise TargetError(f"Servo {servo} is of model {model}. Use one of the X series.")
        error, table = self._exchange(servo, _read_request(servo, IDENTITY), IDENTITY.size)
        if error or table[0] != servo:
            return None
        if table[4] not in POSITION_MODES:
            raise TargetError(
                f"Servo {servo} is in operating mode {table[4]}. Set it to position control, 3."
            )
        return table[4]

    def _positions(self) -> Reading:
        return Reading({each: self._read(each, PRESENT) * self.resolution for each in self._servos})

    def _read(self, servo: int, register: Register) -> int:
        request, what = _read_request(servo, register), f"to give its {register.name}"
        return int.from_bytes(self._ask(servo, request, register.size, what), "little", signed=True)

    def _write(self, servo: int, register: Register, value: int) -> None:
        data = value.to_bytes(register.size, "little", signed=True)
        request = packet(servo, WRITE, struct.pack("<H", register.address) + data)
        self._ask(servo, request, 0, f"{value} for its {register.name}")

    def _ask(self, servo: int, request: bytes, size: int | None, what: str) -> bytes:
        error, data = self._exchange(servo, request, size)
        if error & ALERT:
            bits = sum(self._exchange(servo, _read_request(servo, HARDWARE_ERROR), 1)[1])
            names = ", ".join(name for bit, name in ALERTS.items() if bits >> bit & 1)
            raise TargetError(
                f"Servo {servo} has a hardware alert ({names or 'of no known kind'}). Mend the "
                "cause, and switch it off and on."
            )
        if error:
            raise TargetError(f"Servo {servo} refused {what} (error {error}). Check its settings.")
        return data

    def _exchange(self, servo: int, request: bytes, size: int | None) -> tuple[int, bytes]:
        return self._port.ask(request, partial(parse_status, servo, size), f"Servo {servo}", HINT)


def _read_request(servo: int, register: Register) -> bytes:
    return packet(servo, READ, struct.pack("<HH", register.address, register.size))
