"""A board that runs the sketch in arduino/servo_hand."""

from myoctl.emulators.hands.hand import Hand


def _checked(text: bytes) -> bytes:
    value = 0xFFFF
    for byte in text:
        value ^= byte << 8
        for _ in range(8):
            value = (value << 1 ^ 0x1021 * (value >> 15)) & 0xFFFF
    return text + f"*{value:04X}".encode()


class MakerHand(Hand):
    def __init__(self, servos: int = 6) -> None:
        super().__init__(dict.fromkeys(range(1, servos + 1), 90.0))

    def obey(self) -> bytes:
        *lines, self.inbox = self.inbox.replace(b"\r", b"").split(b"\n")
        return b"".join(self._answer(line) for line in lines if _checked(line[:-5]) == line)

    def _answer(self, line: bytes) -> bytes:
        kind, *words = line[:-5].split(b" ")
        numbers = [int(word) for word in words if word.isdigit() and len(word) <= 4]
        whole = len(words) == len(numbers) == len(self.motors)
        if kind == b"?" and not words:
            self.halt()
        elif kind == b"P" and whole and self.timeout_s:
            self.order({n: min(tenths, 1800) / 10 for n, tenths in enumerate(numbers, 1)})
        else:
            return b""
        self.timeout_s, self.fed_at = 0.3, self.now
        positions = [str(round(10 * motor.position)) for motor in self.motors.values()]
        return _checked(" ".join(["A", *positions]).encode()) + b"\n"
