"""Emulators of small boards: the Cyton, microcontrollers on a serial port, and an IIO ADC."""

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.emulators.amplifier import Amplifier, big_endian, quantise


class Cyton(Amplifier):
    end = "serial"

    def power_on(self) -> None:
        self.rate, self.channels = (125, 16) if self.settings["daisy"] else (250, 8)

    def obey(self) -> bytes:
        daisy = self.settings["daisy"]
        replies = {
            b"v": b"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n"
            + b"On Daisy ADS1299 Device ID: 0x3E\n" * daisy
            + b"Firmware: v3.1.2\n$$$",
            b"d": b"updating channel settings to default$$$",
            b"C": b"16$$$" if daisy else b"no daisy to attach!8$$$",
            b"c": b"daisy removed$$$" * daisy,
        }
        reply = b""
        while command := self._take_command():
            if command in (b"b", b"s", b"v"):
                self.streaming = command == b"b"
            if command in (b"v", b"C"):
                self.power_on()
            elif command == b"c":
                self.rate, self.channels = 250, 8
            elif command.startswith(b"x"):
                whole = len(command) == 9
                reply += b"Success: Channel set$$$" if whole else b"Failure: wrong length$$$"
            reply += replies.get(command, b"")
        return reply

    def _take_command(self) -> bytes:
        """One letter, or a channel's settings from x to X."""
        return self.take(self.inbox.find(b"X") + 1 if self.inbox.startswith(b"x") else 1)

    def encode(self, microvolts: Floats) -> bytes:
        counts = quantise(microvolts, 0.02235174 * 24 / self.settings["gain"], 24)
        first = self.row
        if self.channels == 16:  # the Daisy's half goes first, under the even counter
            counts, first = np.roll(counts, 8, axis=1).reshape(-1, 8), 2 * first
        return b"".join(
            bytes([0xA0, (first + k) % 256]) + big_endian(row, 3) + bytes(6) + b"\xc0"
            for k, row in enumerate(counts)
        )


class SerialText(Amplifier):
    end = "serial"

    def power_on(self) -> None:
        self.rate = self.settings["rate_hz"] or self.rate
        self.streaming = True

    def greeting(self) -> bytes:
        return b"\xff\x00\r\nets Jun  8 2016 00:22:57\r\nEMG ready\r\n"

    def encode(self, microvolts: Floats) -> bytes:
        values = microvolts / (self.settings["microvolts_per_count"] or 1) + self.settings["zero"]
        lines = (",".join(f"{value:.9g}" for value in row) + "\r\n" for row in values.tolist())
        return "".join(lines).encode()


class Chords(Amplifier):
    end = "serial"
    arm_gain = 0.5
    # Name, rate, channels, bits and the speed of its UART.
    BOARDS = (
        ("UNO-R3", 250, 6, 10, 115_200),
        ("MEGA-2560-R3", 250, 16, 10, 115_200),
        ("NPG-LITE", 500, 3, 12, 0),
        ("UNO-R4", 500, 6, 14, 230_400),
        ("NPG-LITE", 500, 6, 12, 0),
        ("STM32F4-BLACK-PILL", 500, 8, 12, 0),
        ("STM32G4-CORE-BOARD", 500, 16, 12, 0),
        ("ESP32-S3", 500, 16, 12, 230_400),
    )

    def power_on(self) -> None:
        """Be the smallest board that suits the signal, of those with the name in `board`."""
        boards = [b for b in self.BOARDS if self.settings.get("board", b[0]) == b[0]]
        self._name, self.rate, self.channels, self._bits, self.baud = min(
            boards, key=lambda b: (abs(b[1] - self.rate), max(self.channels - b[2], 0))
        )

    def obey(self) -> bytes:
        *commands, self.inbox = self.inbox.split(b"\n")
        for command in commands:
            self.streaming = command == b"START"
        return f"{self._name}\r\n".encode() * commands.count(b"WHORU")

    def encode(self, microvolts: Floats) -> bytes:
        counts = quantise(microvolts, self.settings["microvolts_per_count"] or 1, self._bits)
        return b"".join(
            bytes([0xC7, 0x7C, (self.row + k) % 256]) + big_endian(row, 2) + b"\x01"
            for k, row in enumerate(counts + 2 ** (self._bits - 1))
        )


class IioAdc(Amplifier):
    """A 14-bit bipolar ADC of ±5 V, with a timestamp in each row.

    Where the profile names a trigger, a timer of that name paces it, and not its own rate.
    """

    end = "iio"
    MILLIVOLTS = 10_000 / 2**14

    def power_on(self) -> None:
        self.enabled = list(range(self.channels))
        self.stamped = True

    def attributes(self) -> dict[str, object]:
        """Its files in sysfs."""
        files: dict[str, object] = {
            "name": "emulated-adc",
            "sampling_frequency": self.rate,
            "in_voltage_scale": self.MILLIVOLTS,
            "trigger/current_trigger": "",
            "buffer0/enable": 0,
            "buffer0/length": 2,
            "buffer0/watermark": 1,
        }
        if trigger := self.settings["trigger"]:
            name = "timer" if trigger == "trigger0" else trigger
            files |= {"../trigger0/name": name, "../trigger0/sampling_frequency": 100}
        for index, name in enumerate([*(f"voltage{k}" for k in range(self.channels)), "timestamp"]):
            kind = "le:s64/64>>0" if name == "timestamp" else "be:s14/16>>2"
            files |= {
                f"buffer0/in_{name}_{k}": v
                for k, v in {"en": 0, "index": index, "type": kind}.items()
            }
        return files

    def encode(self, microvolts: Floats) -> bytes:
        counts = quantise(microvolts * self.settings["gain"], 1000 * self.MILLIVOLTS, 14)
        data = b""
        for k, row in enumerate(counts[:, self.enabled]):
            values = big_endian(4 * row + 3, 2)  # the low bits are not the ADC's
            if self.stamped:
                values += bytes(-len(values) % 8)
                values += round((self.row + k) / self.rate * 1e9).to_bytes(8, "little")
            data += values
        return data


class LslSource(Amplifier):
    end = "lsl"

    def power_on(self) -> None:
        self.streaming = True

    def encode(self, microvolts: Floats) -> bytes:
        return microvolts.astype(np.float32).tobytes()
