"""The PSYONIC Ability Hand on its UART, by position frames with byte stuffing.

Its stored grips are not used: they know no limits, and may outlast the hand's time-out.
"""

import re
import struct
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

from msgspec import Meta

from myoctl.actuators.port import Port
from myoctl.actuators.target import Reading, Target
from myoctl.base.toml import Settings, convert

MOTORS = ("index", "middle", "ring", "little finger", "thumb flexor", "thumb rotator")
POSITION, READ_ONLY = 0x12, 0xA2  # the 2 asks for the short reply
REPLY_BYTES = (39, 72)
DEGREES = 150 / 32767
HINT = "Check its power, and send We16, We46 and We47 from the vendor's app."


class Options(Settings, frozen=True, kw_only=True):
    baud: Annotated[int, Meta(gt=0, le=12_000_000)] = 460_800
    address: Annotated[int, Meta(ge=1, le=255)] = 0x50


def frame(body: bytes) -> bytes:
    body += bytes([-sum(body) % 256])
    return b"\x7e" + body.replace(b"\x7d", b"\x7d\x5d").replace(b"\x7e", b"\x7d\x5e") + b"\x7e"


def parse_reply(data: bytes) -> Reading | None:
    """The newest sound one. An RS-485 adapter's echo has another length."""
    for stuffed in reversed(data.split(b"\x7e")[1:-1]):
        body = re.sub(b"\x7d(.)", lambda pair: bytes([pair[1][0] ^ 0x20]), stuffed, flags=re.S)
        if len(body) in REPLY_BYTES and sum(body) % 256 == 0 and any(body):
            counts = struct.unpack_from("<12h", body, 1)[::2]
            limited = ", ".join(name for bit, name in enumerate(MOTORS) if body[-2] >> bit & 1)
            return Reading(
                {motor: count * DEGREES for motor, count in enumerate(counts, 1)},
                (f"The hand is limiting a motor: {limited}",) if limited else (),
            )
    return None


class AbilityHand(Target):
    ids = range(1, 7)
    resolution = DEGREES
    default_map = Path(__file__).with_suffix(".toml")

    def __init__(self, address: str, ids: tuple[int, ...], options: Mapping[str, object]) -> None:
        self._options = convert(dict(options), Options, "The map's [options]")
        self._port = Port(address, self._options.baud)

    @classmethod
    def travel(cls, motor: int) -> tuple[float, float]:
        return (-100.0, 0.0) if motor == 6 else (0.0, 100.0)

    def begin(self) -> Reading:
        return self._ask(READ_ONLY, b"")

    def move(self, goals: Mapping[int, float]) -> Reading:
        counts = [round(goals[motor] / DEGREES) for motor in self.ids]
        return self._ask(POSITION, struct.pack("<6h", *counts))

    def close(self) -> None:
        self._port.close()  # without the order to leave this mode, which may move the fingers

    def _ask(self, header: int, payload: bytes) -> Reading:
        request = frame(bytes([self._options.address, header]) + payload)
        return self._port.ask(request, parse_reply, "The hand", HINT)
