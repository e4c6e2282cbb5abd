"""An Ability Hand, with byte stuffing on. It knows position and read-only frames, and leaving."""

from myoctl.emulators.hands.hand import Hand

FLAG, ESCAPE = 0x7E, 0x7D
COUNTS_A_DEGREE = 32767 / 150


class PsyonicHand(Hand):
    address = 0x50

    def __init__(self) -> None:
        super().__init__({1: 15.0, 2: 15.0, 3: 15.0, 4: 15.0, 5: 15.0, 6: -15.0})

    def time_out(self) -> None:
        """The vendor says only that the fingers may move. This one does the worst, and opens."""
        for motor in self.motors.values():
            motor.goal = 0.0

    def obey(self) -> bytes:
        *frames, self.inbox = self.inbox.split(bytes([FLAG]))
        return b"".join(self._answer(_unstuff(frame)) for frame in frames)

    def _answer(self, frame: bytes) -> bytes:
        if len(frame) < 3 or frame[0] != self.address or sum(frame) & 0xFF:
            return b""
        header, payload = frame[1], frame[2:-1]
        if header == 0x7C and self.timeout_s:
            self.timeout_s = 0.0
        if header in (0x10, 0x11, 0x12) and len(payload) == 12:
            counts = [
                int.from_bytes(payload[at : at + 2], "little", signed=True)
                for at in range(0, 12, 2)
            ]
            self.order({n: count / COUNTS_A_DEGREE for n, count in enumerate(counts, 1)})
            self.timeout_s = 0.3
        elif header not in (0xA0, 0xA1, 0xA2) or payload:
            return b""
        self.fed_at = self.now
        return _stuff(self._reply(header))

    def _reply(self, header: int) -> bytes:
        reply, limited = bytearray([header]), 0
        for number, motor in self.motors.items():
            reply += round(motor.position * COUNTS_A_DEGREE).to_bytes(2, "little", signed=True)
            reply += bytes(2)  # its current or its speed
            limited |= motor.blocked << (number - 1)
        reply += bytes(12 if header & 0xF == 2 else 45)  # speeds, or touch
        reply.append(limited)
        return bytes([*reply, -sum(reply) & 0xFF])


def _stuff(frame: bytes) -> bytes:
    stuffed = [FLAG]
    for byte in frame:
        stuffed += [ESCAPE, byte ^ 0x20] if byte in (FLAG, ESCAPE) else [byte]
    return bytes([*stuffed, FLAG])


def _unstuff(stuffed: bytes) -> bytes:
    frame, mask = [], 0
    for byte in stuffed:
        if byte != ESCAPE:
            frame.append(byte ^ mask)
        mask = 0x20 if byte == ESCAPE else 0
    return bytes(frame)
