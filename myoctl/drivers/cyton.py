"""OpenBCI Cyton, with or without the Daisy, over its USB dongle."""

import re
from typing import Literal

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.base.wording import Option, Remedy
from myoctl.drivers import links
from myoctl.drivers.base import Block, LinkError, Profile, Stream, numbered
from myoctl.drivers.packets import marked_packets, signed_big_endian
from myoctl.drivers.splices import SpliceGuard
from myoctl.drivers.wire import WireDriver

PROMPT = b"$$$"


def microvolts_a_count(gain: int) -> float:
    return 4.5e6 / gain / (2**23 - 1)


class CytonParser:
    """33-byte packets of eight channels. With the Daisy, an even-numbered packet holds channels
    9 to 16, and the odd one after it channels 1 to 8."""

    def __init__(self, daisy: bool, gain: int = 24) -> None:
        self._daisy, self._microvolts = daisy, microvolts_a_count(gain)
        self._packets = marked_packets(33, b"\xa0", range(0xC0, 0xC7))
        self._guard = SpliceGuard(counted=True, one_count=self._microvolts)
        self._half: Floats = np.empty((0, 8))
        self._lost, self._gap = 0, False

    def feed(self, data: bytes) -> list[Block]:
        blocks = []
        for run in self._packets.feed(data):
            rows = signed_big_endian(run.frames[:, 2:26], 3) * self._microvolts
            self._lost += run.lost
            self._gap |= run.gap
            if self._daisy:
                rows = self._pair(rows, int(run.frames[0, 1]), broken=bool(run.lost or run.gap))
            if len(rows):
                blocks.append(Block(rows, self._lost // (1 + self._daisy), self._gap))
                self._lost, self._gap = 0, False
        return self._guard.screen(blocks)

    def _pair(self, rows: Floats, counter: int, broken: bool) -> Floats:
        if broken:
            self._lost += len(self._half)
        elif len(self._half):
            rows, counter = np.vstack([self._half, rows]), counter - 1
        self._lost += counter % 2
        rows = rows[counter % 2 :]
        whole = len(rows) // 2 * 2
        self._half = rows[whole:]
        return np.hstack([rows[1:whole:2], rows[0:whole:2]])


class CytonProfile(Profile, frozen=True):
    daisy: bool = False
    gain: Literal[1, 2, 4, 6, 8, 12, 24] = 24
    commands: tuple[str, ...] = ()


class Cyton(WireDriver[CytonProfile]):
    profile_type = CytonProfile
    usage = "PORT, such as /dev/ttyUSB0"

    def own_name(self, channel: str) -> str:
        """The OpenBCI GUI's files count from 0, and the board's pins from 1."""
        in_gui = re.fullmatch(r"EXG Channel (\d{1,2})", channel)
        return f"EXG {int(in_gui[1]) + 1}" if in_gui else channel

    def _open(self) -> Stream:
        daisy, gain = self.profile.daisy, self.profile.gain
        self._link = links.open_serial(self.address, 115_200)
        self._stop = b"s"
        self._link.send(b"s")  # a program that died may have left it streaming
        self._link.receive_for(0.1)
        banner = self._command(b"v", 4.0)
        if PROMPT not in banner or b"Failure" in banner + self._command(b"d"):
            raise LinkError(
                f"No Cyton answers on {self.address}. Switch the board to PC and the dongle to "
                "GPIO 6, and check the battery."
            )
        if daisy != (b"Daisy" in banner) and b"no daisy" in self._command(b"C" if daisy else b"c"):
            raise LinkError(
                f"The Cyton on {self.address} has no Daisy."
                + Remedy("Use " + Option("device", "cyton"))
            )
        for command in self.profile.commands:
            if re.search(b"Failure|Timeout", self._command(command.encode(), 1.5)):
                raise LinkError(
                    f"The Cyton on {self.address} refuses {command!r}. Correct `commands` in the "
                    "profile: a channel's settings are nine characters, as in x1060100X."
                )
        self._parser = CytonParser(daisy, gain)
        self.counter_period = 128 if daisy else 256
        self._link.send(b"b")
        names = numbered(16 if daisy else 8, "EXG")
        return Stream(
            125 if daisy else 250, names, "uV", microvolts_a_count(gain), counts_losses=True
        )

    def _command(self, command: bytes, timeout: float = 1.0) -> bytes:
        assert self._link
        self._link.send(command)
        return self._link.receive_until(lambda reply: PROMPT in reply, timeout)
