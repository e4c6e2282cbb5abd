"""Hobby servos behind a microcontroller that runs arduino/servo_hand: one checked line each way."""

import re
from binascii import crc_hqx
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

from msgspec import Meta

from myoctl.actuators.port import Port
from myoctl.actuators.target import Reading, Target
from myoctl.base.toml import Settings, convert

REPLY = re.compile(rb"(A(?: \d{1,4}){1,8})\*([0-9A-F]{4})\r?\n")
HINT = "Check that it runs the sketch servo_hand."


class Options(Settings, frozen=True, kw_only=True):
    baud: Annotated[int, Meta(gt=0, le=12_000_000)] = 115_200


def line(text: bytes) -> bytes:
    return b"%s*%04X\n" % (text, crc_hqx(text, 0xFFFF))


def parse_reply(data: bytes) -> Reading | None:
    for text, check in reversed(REPLY.findall(data)):
        if crc_hqx(text, 0xFFFF) == int(check, 16):
            return Reading({n: int(tenths) / 10 for n, tenths in enumerate(text.split()[1:], 1)})
    return None


class SerialText(Target):
    ids = range(1, 9)
    resolution = 0.1
    default_map = Path(__file__).with_suffix(".toml")

    def __init__(self, address: str, ids: tuple[int, ...], options: Mapping[str, object]) -> None:
        self._port = Port(address, convert(dict(options), Options, "The map's [options]").baud)

    @classmethod
    def travel(cls, motor: int) -> tuple[float, float]:
        return 0.0, 180.0

    def begin(self) -> Reading:
        return self._ask(b"\n" + line(b"?"))  # the line feed ends whatever was cut short

    def move(self, goals: Mapping[int, float]) -> Reading:
        tenths = b"".join(b" %d" % round(10 * goals[servo]) for servo in sorted(goals))
        return self._ask(line(b"P" + tenths))

    def close(self) -> None:
        self._port.close()

    def _ask(self, request: bytes) -> Reading:
        return self._port.ask(request, parse_reply, "The board", HINT)
