"""Emulators of OT Bioelettronica's amplifiers."""

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.emulators.amplifier import Amplifier, big_endian, quantise


def maxim_crc(data: bytes) -> int:
    """Long division by x^8 + x^5 + x^4 + 1, with each byte and the result taken low bit first."""
    remainder = 0
    for bit in "".join(f"{byte:08b}"[::-1] for byte in data) + "0" * 8:
        remainder = remainder * 2 + int(bit)
        remainder ^= 0x131 * (remainder >> 8)
    return int(f"{remainder:08b}"[::-1], 2)


class Wireless(Amplifier):
    end = "dialler"
    width = 2
    extras = 6

    def encode(self, microvolts: Floats) -> bytes:
        rows = np.zeros((len(microvolts), self.channels + self.extras), dtype=np.int64)
        rows[:, : self.channels] = quantise(microvolts, 0.2861023, 8 * self.width)
        rows[:, -1] = self.row + np.arange(len(rows))
        return big_endian(rows, self.width)


class Sessantaquattro(Wireless):
    port = 45454

    def obey(self) -> bytes:
        while command := self.take(2):
            high, low = command
            self.rate = 500 * 2 ** (high // 32 % 4)
            self.channels = 8 * 2 ** (high // 8 % 4) // (2 if high % 8 == 1 else 1)
            self.width, self.extras = 3 if low >= 128 else 2, self.settings["extra_values"]
            self.mode = high % 8
            if (self.mode, self.channels, self.rate, low // 64) == (2, 64, 2000, 1):
                self.mode = 0  # monopolar, whatever was asked
            # What the real one does then is not published.
            too_fast = self.rate > (1000 if low >= 128 else 2000 if high // 8 % 4 == 3 else 4000)
            self.streaming = low % 2 == 1 and not too_fast
            self.hang_up = not self.streaming
        return b""


class Muovi(Wireless):
    port = 54321

    def obey(self) -> bytes:
        while command := self.take(1):
            self.rate, self.width = (2000, 2) if command[0] >= 8 else (500, 3)
            self.channels, self.streaming = self.settings["channels"], command[0] % 2 == 1
        return b""


class Quattrocento(Amplifier):
    end = "server"
    port = 23456

    def obey(self) -> bytes:
        while command := self.take(40):
            if maxim_crc(command[:39]) == command[39]:
                self.rate = (512, 2048, 5120, 10240)[command[0] // 8 % 4]
                self.channels = 96 * (command[0] // 2 % 4 + 1)
                self.streaming = command[0] % 2 == 1
        return b""

    def encode(self, microvolts: Floats) -> bytes:
        rows = np.zeros((len(microvolts), self.channels + 16 + 8), dtype=np.int64)
        rows[:, : self.channels] = quantise(microvolts, 0.50863, 16)
        rows[:, -8] = self.row + np.arange(len(rows))
        return rows.astype("<u2").tobytes()
