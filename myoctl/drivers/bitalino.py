"""BITalino, on a serial port: its USB cable, or Bluetooth through /dev/rfcomm."""

import re
import time
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta

from myoctl.base.errors import InputError
from myoctl.drivers import links
from myoctl.drivers.base import Block, Expected, LinkError, Profile, Stream
from myoctl.drivers.packets import CountedPackets
from myoctl.drivers.splices import SpliceGuard
from myoctl.drivers.wire import WireDriver

MOST_INPUTS = 4  # a fifth and a sixth get 6 bits, too few for EMG
PAUSE_S = 0.1  # before each command, as the vendor's client leaves
REPLY_S = 1.5
STOP, VERSION, IDLE = 0x00, 0x07, 0xFF
RATES = {100: 0x83, 1000: 0xC3}
VERSION_LINE = re.compile(rb"BITalino[^\n]*\n")


def _remainder(number: int) -> int:
    """Of 12 bits, by x⁴ + x + 1."""
    for shift in range(7, -1, -1):
        number ^= (0b10011 << shift) * (number >> (shift + 4) & 1)
    return number


REMAINDERS = [_remainder(number) for number in range(1 << 12)]


def counter_of(frame: bytes) -> int | None:
    """None if its CRC is wrong. That fills the last four bits, so a whole frame leaves nothing."""
    remainder = 0
    for byte in frame:
        remainder = REMAINDERS[remainder << 8 | byte]
    return None if remainder else frame[-1] >> 4


class BitalinoParser:
    """A frame is one little-endian integer. From the top: a counter, a CRC and the digital lines,
    4 bits each, then 10 bits an input. It has no mark, and one false place in 16 passes the CRC."""

    def __init__(self, inputs: int, scale: float, zero: int = 512) -> None:
        size, self._scale, self._zero = -(-(12 + 10 * inputs) // 8), float(scale), zero
        self._packets = CountedPackets(size, counter_of, period=16, proof=4)
        self._guard = SpliceGuard(counted=True, one_count=scale)
        self._weights = 256 ** np.arange(size, dtype=np.int64)
        self._shifts = 8 * size - 22 - 10 * np.arange(inputs)

    def feed(self, data: bytes) -> list[Block]:
        blocks = []
        for run in self._packets.feed(data):
            counts = (run.frames @ self._weights)[:, None] >> self._shifts & 1023
            blocks.append(Block((counts - self._zero) * self._scale, run.lost, run.gap))
        return self._guard.screen(blocks)


class BitalinoProfile(Profile, frozen=True):
    rate_hz: Literal[100, 1000] | None = None
    inputs: tuple[Literal[1, 2, 3, 4, 5, 6], ...] = ()
    gain: Annotated[float, Meta(gt=0)] = 1000.0


class Bitalino(WireDriver[BitalinoProfile]):
    profile_type = BitalinoProfile
    usage = "PORT, such as /dev/rfcomm0"
    counter_period = 16
    _commanded = 0.0

    def __init__(self, profile: BitalinoProfile, address: str, expected: Expected) -> None:
        super().__init__(profile, address, expected)
        if re.fullmatch(r"([0-9A-Fa-f]{2}:){5}[0-9A-Fa-f]{2}", self.address):
            raise InputError(
                f"{self.address} is no port. Pair the BITalino, run `rfcomm bind 0 {self.address}` "
                "as root, and give bitalino:/dev/rfcomm0."
            )

    def _trained_inputs(self) -> list[int]:
        """Empty unless the model's channels are named as a BITalino's are."""
        named = [re.search(r"\bA([1-6])\b", name) for name in self.expected.names]
        return [int(match[1]) for match in named if match] if all(named) else []

    def _inputs(self) -> list[int]:
        """The profile's, or those that the model names, or else the first few."""
        trained = [] if self.expected.picked else self._trained_inputs()
        first = range(1, (self.expected.channels or MOST_INPUTS) + 1)
        inputs = sorted({*(self.profile.inputs or trained or first)})
        if len(inputs) > MOST_INPUTS:
            raise InputError(
                f"A BITalino gives at most {MOST_INPUTS} inputs with enough bits for EMG, not "
                f"{len(inputs)}. For A5 or A6, list the wired ones as `inputs` in a copy of the "
                "profile."
            )
        return inputs

    def _open(self) -> Stream:
        inputs = self._inputs()
        rate = self.profile.rate_hz or (100 if self.expected.rate == 100 else 1000)
        scale, zero, unit = 3.3e6 / 1024 / self.profile.gain, 512, "uV"
        if self.expected.unit == "" and self._trained_inputs():  # as OpenSignals saves them
            scale, zero, unit = 1.0, 0, ""
        self._link = links.open_serial(self.address, 115_200)
        self._make_idle(self._link)
        self._command(self._link, RATES[rate])
        self._command(self._link, 1 + sum(2 << number for number in inputs))
        self._parser, self._stop = BitalinoParser(len(inputs), scale, zero), bytes([STOP])
        return Stream(rate, [f"A{number}" for number in inputs], unit, scale)

    def _make_idle(self, link: links.Link) -> None:
        """A program that died may have left it streaming. But to an idle one, the byte for
        stopping would set the battery's threshold."""
        reply = b""
        for attempt in range(3):
            if all(link.receive_for(1.5 * PAUSE_S) for _ in range(2)):
                self._command(link, STOP)
            elif attempt:
                self._command(link, IDLE)
            self._command(link, VERSION)
            if VERSION_LINE.search(reply := link.receive_until(VERSION_LINE.search, REPLY_S)):
                return
        said = f"answers {reply[-40:].decode('latin-1')!r}" if reply else "does not answer"
        raise LinkError(f"{self.address} {said}, and so is no BITalino that is on. Check both.")

    def _command(self, link: links.Link, byte: int) -> None:
        link.receive_for(PAUSE_S)
        link.send(bytes([byte]))
        self._commanded = time.monotonic()

    def _close(self) -> None:
        time.sleep(max(self._commanded + PAUSE_S - time.monotonic(), 0))
        super()._close()
