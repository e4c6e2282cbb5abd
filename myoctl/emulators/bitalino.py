"""An emulator of a BITalino with EMG sensors."""

from myoctl.base.arrays import Floats
from myoctl.emulators.amplifier import Amplifier, quantise


def frame(counter: int, counts: list[int]) -> bytes:
    bits = f"{counter % 16:04b}" + "0000" + "1100"  # the digital inputs are pulled up
    bits += "".join(f"{n:010b}" if k < 4 else f"{n // 16:06b}" for k, n in enumerate(counts))
    bits += "0" * (-len(bits) % 8)
    data, register = int(bits, 2).to_bytes(len(bits) // 8, "little"), 0
    for bit in "".join(f"{byte:08b}" for byte in data):
        register = (register * 2 + int(bit)) % 16 ^ 3 * (register >= 8)
    return data[:-1] + bytes([data[-1] + register])


class Bitalino(Amplifier):
    """Channel k of a signal is on input Ak. `left_on` is the last command of an earlier host."""

    end = "serial"
    arm_gain = 1.0
    baud = 115_200

    def power_on(self) -> None:
        self.rate, self.channels = 1000, 6
        self.battery_threshold: int | None = None
        self._version = self.settings.get("version", "BITalino_v5.2")
        self.inbox = self.settings.get("left_on", b"")
        self.obey()

    def obey(self) -> bytes:
        reply = b""
        while command := self.take(1):
            byte = command[0]
            if self.streaming:
                self.streaming = not (byte == 0 or (byte == 255 and "_v" in self._version))
            elif byte == 7:
                reply += f"{self._version}\n".encode()
            elif byte % 64 == 3:
                self.rate = 10 ** (byte // 64)
            elif byte % 4 == 1:
                self._inputs = [k for k in range(6) if byte // 4 // 2**k % 2]
                self.streaming = bool(self._inputs)
            elif byte % 4 == 0:
                self.battery_threshold = byte // 4
        return reply

    def encode(self, microvolts: Floats) -> bytes:
        counts = quantise(microvolts * self.settings["gain"], 3_300_000 / 1024, 10) + 512
        rows = counts[:, self._inputs].tolist()
        return b"".join(frame(self.row + k, row) for k, row in enumerate(rows))
