"""Microcontrollers on a serial port: lines of text, and the Chords firmware's packets."""

import logging
import math
import re
import time
from contextlib import suppress
from itertools import cycle
from typing import Annotated

import numpy as np
from msgspec import Meta

from myoctl.base.errors import InputError
from myoctl.base.wording import Option, Remedy
from myoctl.drivers import links
from myoctl.drivers.base import Block, LinkError, Profile, Stream, numbered
from myoctl.drivers.packets import marked_packets
from myoctl.drivers.splices import SpliceGuard
from myoctl.drivers.wire import WireDriver

log = logging.getLogger(__name__)
MAX_LINE = 4096
AGREEING_LINES = 5  # with as many numbers each, before that is taken as the number of channels
BOOT_S = 6.0  # opening the port resets most Arduinos
NAMES = re.compile(rb"[A-Za-z_>][\w.-]*\s*[:=]")  # as the Arduino plotter takes them
NOT_TEXT = re.compile(rb"[^\t\n\r -~]")  # of which a wrong baud rate gives plenty
USUAL_BAUDS = (115_200, 9600, 57_600, 38_400, 19_200, 230_400, 250_000, 500_000, 921_600, 1_000_000)
LISTEN_S = 0.25  # at each
ANSWER_S = 1.5  # some Chords firmware takes a second over a command
CHORDS_BAUDS = (230_400, 115_200)
# The possible numbers of channels, the rate and the bits of each board that runs Chords.
CHORDS_BOARDS = {
    **dict.fromkeys(["UNO-R3", "UNO-CLONE", "GENUINO-UNO"], ([6], 250, 10)),
    **dict.fromkeys(["NANO-CLASSIC", "NANO-CLONE"], ([8], 250, 10)),
    **dict.fromkeys(["MEGA-2560-R3", "MEGA-2560-CLONE"], ([16], 250, 10)),
    "RPI-PICO-RP2040": ([3], 500, 12),
    "NPG-LITE": ([3, 6], 500, 12),  # newer firmware adds -3CH or -6CH to the name
    "UNO-R4": ([6], 500, 14),
    "STM32F4-BLACK-PILL": ([8], 500, 12),
    "STM32G4-CORE-BOARD": ([16], 500, 12),
    "GIGA-R1": ([6], 500, 16),
    "ESP32-S3": ([16], 500, 12),  # presumably: the others give the name of their sketch
}
CHORDS_NAME = re.compile(
    "|".join(f"({n.replace('-', '.?')})" for n in CHORDS_BOARDS).encode(), re.I
)


class AdcProfile(Profile, frozen=True):
    baud: Annotated[int, Meta(gt=0)] = 115_200
    microvolts_per_count: Annotated[float, Meta(gt=0)] | None = None


class TextProfile(AdcProfile, frozen=True):
    rate_hz: Annotated[float, Meta(gt=0)] | None = None
    zero: float = 0.0


def parse_line(line: bytes) -> list[float]:
    """The numbers on a line, or none if it holds anything else."""
    fields = NAMES.sub(b" ", line).replace(b",", b" ").replace(b";", b" ").split()
    try:  # Arduino prints ovf for a float that is too large
        return [math.inf if field == b"ovf" else float(field) for field in fields]
    except ValueError:
        return []


class TextParser:
    """One row a line. The number of channels is what the first lines agree on."""

    def __init__(self, zero: float = 0.0, scale: float = 1.0, mid_line: bool = False) -> None:
        self._zero, self._scale, self._mid_line = zero, scale, mid_line
        self._tail = b""
        self._guard = SpliceGuard(counted=False, one_count=scale)
        self._early: list[list[float]] = []
        self._lost = 0
        self.channels = 0
        self.last_refused = b""

    def feed(self, data: bytes) -> list[Block]:
        *lines, tail = (self._tail + data).replace(b"\r", b"\n").split(b"\n")
        self._tail = tail[: MAX_LINE + 1]
        runs: list[tuple[int, list[list[float]]]] = []
        for line in lines:
            cut, self._mid_line = self._mid_line, False
            if cut or not line.strip():
                continue
            row = parse_line(line) if len(line) <= MAX_LINE else []
            rows = [row] if self.channels else self._agree(row)
            if not rows or len(row) != self.channels:
                self._lost += bool(self.channels)
                self.last_refused = line[:60]
                continue
            if not runs or self._lost:
                runs.append((self._lost, []))
            runs[-1][1].extend(rows)
            self._lost = 0
        # A damaged line may be what is left of any number of them.
        return self._guard.screen(
            [Block((np.array(r) - self._zero) * self._scale, n, gap=n > 1) for n, r in runs]
        )

    def _agree(self, row: list[float]) -> list[list[float]]:
        self._early = [*(early for early in self._early if len(early) == len(row)), row]
        if not row or len(self._early) < AGREEING_LINES:
            del self._early[:-AGREEING_LINES]
            return []
        self.channels = len(row)
        return self._early


class SerialText(WireDriver[TextProfile]):
    profile_type = TextProfile
    usage = "PORT, such as /dev/ttyACM0"
    _parser: TextParser
    _baud = 0  # at which it last sent rows

    def _open(self) -> Stream:
        profile, scale = self.profile, self.profile.microvolts_per_count
        rate = profile.rate_hz or self.expected.rate
        if rate is None:
            raise InputError(
                "Lines of text state no rate."
                + Remedy(f"Give the rate of {self.address} with " + Option("rate"))
            )
        self._baud = self._baud or profile.baud
        self._link = links.open_serial(self.address, self._baud)
        self._blocks.extend(self._first_rows(self._link))
        return Stream(rate, numbered(self._parser.channels), "uV" if scale else "", scale, True)

    def _first_rows(self, link: links.SerialLink) -> list[Block]:
        """Once bytes have come that are no text, each usual baud rate is tried in turn."""
        first = baud = self._baud
        bauds = cycle([*(other for other in USUAL_BAUDS if other != first), first])
        # Bytes that come at once belong to a line that began before the port was open.
        data = link.receive(0.03)
        self._begin(mid_line=bool(data))
        began, garbled = time.monotonic(), False
        while time.monotonic() < began + BOOT_S + garbled * LISTEN_S * len(USUAL_BAUDS):
            heard, until = data, time.monotonic() + LISTEN_S
            while not (blocks := self._parser.feed(data)) and time.monotonic() < until:
                heard += (data := link.receive(until - time.monotonic()))
            if blocks:
                if baud != first:
                    log.info("%s runs at %d baud.", self.address, baud)
                self._baud = baud
                return blocks
            data, is_text = b"", len(NOT_TEXT.findall(heard)) < len(heard) / 5
            garbled = not is_text and (garbled or bool(heard))
            if garbled:
                with suppress(LinkError):  # not every adapter has every speed
                    link.set_baud(wanted := next(bauds))
                    baud = wanted
                self._begin(mid_line=True)
        if garbled:
            raise LinkError(
                f"{self.address} sends no text at any usual baud rate. Have the sketch use "
                "Serial.print, or put its `baud` in a profile."
            )
        raise LinkError(f"{self.address} sends no rows of numbers. {self._advice()}")

    def _begin(self, mid_line: bool) -> None:
        scale = self.profile.microvolts_per_count or 1
        self._parser = TextParser(self.profile.zero, scale, mid_line)

    def _advice(self) -> str:
        line, channels = self._parser.last_refused, self._parser.channels
        seen = f"It sent {line.decode('latin-1')!r}" if line else "It sent no whole line"
        wanted = f", where {channels} numbers were expected" if channels else ""
        return f"{seen}{wanted}. Check the sketch, and that it runs at {self._baud} baud."


class ChordsParser:
    """C7 7C, a counter, big-endian unsigned counts, 01."""

    def __init__(self, channels: int, zero: float = 0.0, scale: float = 1.0) -> None:
        self._zero, self._scale = float(zero), scale
        self._packets = marked_packets(2 * channels + 4, b"\xc7\x7c", [0x01])
        self._guard = SpliceGuard(counted=True, one_count=scale)

    def feed(self, data: bytes) -> list[Block]:
        blocks = [
            Block(
                (run.frames[:, 3:-1].copy().view(">u2") - self._zero) * self._scale,
                run.lost,
                run.gap,
            )
            for run in self._packets.feed(data)
        ]
        return self._guard.screen(blocks)


class Chords(WireDriver[AdcProfile]):
    profile_type = AdcProfile
    usage = SerialText.usage
    counter_period = 256
    _baud = 0  # at which it last answered

    def _open(self) -> Stream:
        self._link = links.open_serial(self.address, self._baud or self.profile.baud)
        widths, rate, bits = self._identify(self._link)
        scale = self.profile.microvolts_per_count
        zero = 2.0 ** (bits - 1) if scale else 0.0
        self._stop = b"STOP\n"
        self._link.send(b"START\n")
        channels = self._frame(self._link, {n: ChordsParser(n, zero, scale or 1) for n in widths})
        return Stream(
            rate, numbered(channels), "uV" if scale else "", scale or 1.0, counts_losses=True
        )

    def _identify(self, link: links.SerialLink) -> tuple[list[int], int, int]:
        bauds = list(dict.fromkeys([self._baud or self.profile.baud, *CHORDS_BAUDS]))
        reply = b""
        for baud in bauds * 3:  # it may be booting
            link.set_baud(baud)
            link.send(b"WHORU\n")
            reply += link.receive_until(CHORDS_NAME.search, ANSWER_S)
            if board := CHORDS_NAME.search(reply):
                self._baud = baud
                return list(CHORDS_BOARDS.values())[(board.lastindex or 1) - 1]
        raise LinkError(
            f"{self.address} answered WHORU with {reply[-40:].decode('latin-1')!r}, which is no "
            f"known Chords board. Check its firmware, and that it runs at "
            f"{' or '.join(map(str, bauds))} baud."
        )

    def _frame(self, link: links.Link, parsers: dict[int, ChordsParser]) -> int:
        """Keep the parser that finds packets, and give its number of channels."""
        deadline, data = time.monotonic() + BOOT_S, b""
        while time.monotonic() < deadline:
            for channels, self._parser in parsers.items():
                self._blocks.extend(self._parser.feed(data))
                if self._blocks or len(parsers) == 1:
                    return channels
            data = link.receive(deadline - time.monotonic())
        raise LinkError(f"{self.address} names itself, but sends no samples. Check its firmware.")
