"""A bus of Dynamixel XM430-W350 servos in position control, speaking protocol 2.0."""

from collections.abc import Iterable

from myoctl.emulators.hands.hand import Hand, Motor

START = bytes.fromhex("fffffd00")
COUNTS_A_DEGREE = 4096 / 360
BAD_INSTRUCTION, OUT_OF_RANGE, NO_ACCESS = 2, 4, 7
FIRED = 0xFF


def _remainder(byte: int) -> int:
    value = byte << 16
    for shift in range(7, -1, -1):
        if value >> (16 + shift):
            value ^= 0x18005 << shift
    return value


REMAINDERS = [_remainder(byte) for byte in range(256)]


def _check(data: bytes) -> bytes:
    value = 0
    for byte in data:
        value = (value << 8 & 0xFFFF) ^ REMAINDERS[value >> 8 ^ byte]
    return bytes([value & 0xFF, value >> 8])


def _number(data: bytes) -> int:
    return int.from_bytes(data, "little", signed=len(data) == 4)


class Servo:
    def __init__(self, number: int, motor: Motor) -> None:
        self.number, self.motor, self.fed_at = number, motor, 0.0
        self.restart()

    def restart(self) -> None:
        """Its goal comes up as 0, so a host that turns torque on too soon is seen to jump."""
        self.table = bytearray(147)
        self.table[:2] = (1020).to_bytes(2, "little")
        self.table[6], self.table[7], self.table[11] = 45, self.number, 3
        self.motor.goal = self.motor.position

    def alert(self, bits: int) -> None:
        self.table[70], self.table[64], self.motor.goal = bits, 0, self.motor.position

    @property
    def deadline(self) -> float | None:
        watched = self.table[64] and self.table[98] not in (0, FIRED)
        return self.fed_at + 0.02 * self.table[98] if watched else None

    def read(self, address: int, size: int) -> tuple[int, bytes]:
        present = round(self.motor.position * COUNTS_A_DEGREE)
        self.table[132:136] = present.to_bytes(4, "little", signed=True)
        if address + size > len(self.table):
            return NO_ACCESS, b""
        return 0, bytes(self.table[address : address + size])

    def write(self, address: int, data: bytes) -> int:
        most = {(64, 1): 1, (98, 1): 127, (116, 4): 4095}.get((address, len(data)))
        if most is None:
            return NO_ACCESS
        stopped = self.table[98] == FIRED and (address == 116 or (address == 98 and data[0]))
        if stopped or not 0 <= _number(data) <= most:
            return OUT_OF_RANGE
        self.table[address : address + len(data)] = data
        self.table[64] &= not self.table[70]
        return 0


class ServoBus(Hand):
    def __init__(self, numbers: Iterable[int] = (1, 2, 3, 4, 5, 6)) -> None:
        super().__init__(dict.fromkeys(numbers, 180.0))
        self.servos = {number: Servo(number, motor) for number, motor in self.motors.items()}

    def step(self, data: bytes, now: float) -> bytes:
        for servo in self.servos.values():
            if (deadline := servo.deadline) is not None and now > deadline:
                servo.motor.turn(max(deadline - self.now, 0))
                servo.table[98], servo.motor.goal = FIRED, servo.motor.position
        return super().step(data, now)

    def obey(self) -> bytes:
        replies = b""
        while (at := self.inbox.find(START)) >= 0 and len(self.inbox) >= at + 7:
            end = at + 7 + _number(self.inbox[at + 5 : at + 7])
            plausible = at + 10 <= end <= at + 512
            if plausible and len(self.inbox) < end:
                break
            packet = self.inbox[at:end]
            sound = plausible and _check(packet[:-2]) == packet[-2:]
            self.inbox = self.inbox[end if sound else at + 1 :]
            if sound:
                body = packet[7:-2].replace(b"\xff\xff\xfd\xfd", b"\xff\xff\xfd")
                replies += self._answer(packet[4], body[0], body[1:])
        return replies

    def _answer(self, number: int, instruction: int, data: bytes) -> bytes:
        address, size = _number(data[:2]), _number(data[2:4])
        if number == 0xFE and instruction == 0x83:
            for at in range(4, len(data), size + 1):
                if servo := self.servos.get(data[at]):
                    self._write(servo, address, data[at + 1 : at + 1 + size])
        if not (servo := self.servos.get(number)):
            return b""
        servo.fed_at = self.now
        if instruction == 0x01:
            error, answer = 0, bytes([*servo.table[:2], servo.table[6]])
        elif instruction == 0x02:
            error, answer = servo.read(address, size)
        elif instruction == 0x03:
            error, answer = self._write(servo, address, data[2:]), b""
        else:
            error, answer = BAD_INSTRUCTION, b""
        body = bytes([0x55, error | 0x80 * bool(servo.table[70])]) + answer
        body = body.replace(b"\xff\xff\xfd", b"\xff\xff\xfd\xfd")
        reply = START + bytes([number]) + (len(body) + 2).to_bytes(2, "little") + body
        return reply + _check(reply)

    def _write(self, servo: Servo, address: int, data: bytes) -> int:
        servo.fed_at = self.now
        error = servo.write(address, data)
        if not servo.table[64]:
            servo.motor.goal = servo.motor.position
        elif address != 98 and not error and servo.table[98] != FIRED:
            self.order({servo.number: _number(bytes(servo.table[116:120])) / COUNTS_A_DEGREE})
        return error
