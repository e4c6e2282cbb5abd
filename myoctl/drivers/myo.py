"""The Myo armband, through its USB dongle, which speaks Bluegiga's BGAPI on a serial port."""

import logging
import re
import struct
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.base.errors import InputError
from myoctl.base.wording import Command, Option, Remedy
from myoctl.drivers import links
from myoctl.drivers.base import Block, Expected, LinkError, Profile, Stream, numbered
from myoctl.drivers.wire import WireDriver

log = logging.getLogger(__name__)
RATE, CHANNELS = 200, 8
REPLY_S, FAREWELL_S = 2.0, 0.3
SEARCH_S = 5.0  # for any band to be heard
RIVALS_S = 2.0  # after the first, for others to be

# A kind of packet is its class, and its number within the class. Commands and their replies:
DISCONNECT, READ, WRITE = b"\3\0", b"\4\4", b"\4\5"
SCAN, CONNECT, END_SCAN = b"\6\2", b"\6\3", b"\6\4"
# Events:
CONNECTED, DROPPED, WRITTEN, VALUE, HEARD = b"\3\0", b"\3\4", b"\4\1", b"\4\5", b"\6\0"
# The band's attributes, by handle. Writing to the one after an EMG handle subscribes to it.
FIRMWARE, COMMAND, EMG = 0x17, 0x19, (0x2B, 0x2E, 0x31, 0x34)
MYO_SERVICE = bytes.fromhex("4248124a7f2c4847b9de04a9010006d5")
# A public address, an interval of 7.5 ms, a time-out of 640 ms, and no skipped turns.
LINK_TERMS = struct.pack("<B4H", 0, 6, 6, 64, 0)
BAND = re.compile(r"[0-9A-F]{2}(:[0-9A-F]{2}){5}")

# The band that each port was given to. Another may be on another person's arm.
_chosen: dict[str, str] = {}


class Packet(NamedTuple):
    is_event: bool
    kind: bytes
    payload: bytes
    gap: bool  # bytes before it were thrown away


class DonglePackets:
    """A type, a length, a kind and a payload. There is no checksum."""

    # Replies only to what is sent here: a relaxed muscle's samples look much like any other.
    START = re.compile(
        rb"\x00[\x00-\x04](\x03\x00|\x04[\x04\x05]|\x06[\x02-\x04])|\x80.[\x00-\x09][\x00-\x0f]",
        re.DOTALL,
    )

    def __init__(self) -> None:
        self._buffer = b""
        self._skipped = False

    def feed(self, data: bytes) -> list[Packet]:
        buffer, at, packets = self._buffer + data, 0, []
        while len(buffer) - at >= 4:
            if self.START.match(buffer, at):
                end = at + 4 + buffer[at + 1]
                if end > len(buffer):
                    break
                # If what follows is here, and no header, the payload slipped.
                following = buffer[end : end + 4]
                if following in (b"", b"\0", b"\x80") or self._may_start(following):
                    kind, payload = buffer[at + 2 : at + 4], buffer[at + 4 : end]
                    packets.append(Packet(buffer[at] > 0, kind, payload, self._skipped))
                    at, self._skipped = end, False
                    continue
            at, self._skipped = at + 1, True
        self._buffer = buffer[at:]
        return packets

    def _may_start(self, data: bytes) -> bool:
        return bool(self.START.match(data)) if len(data) == 4 else data[0] in (0, 0x80)


class MyoParser:
    """Two rows of signed bytes a packet, from four handles. All other packets go to `others`.

    There is no counter. A handle that misses its turn shows a loss, if they are seen to take turns.
    """

    def __init__(self, connection: int | None = None) -> None:
        self.connection = connection  # whose samples count
        self.others: deque[Packet] = deque(maxlen=256)
        self._packets = DonglePackets()
        self._in_turn: deque[bool] = deque([False], maxlen=16)
        self._turn: int | None = None
        self._gap = False

    def feed(self, data: bytes) -> list[Block]:
        runs: list[tuple[int, bool, list[bytes]]] = []
        for packet in self._packets.feed(data):
            self._gap |= packet.gap
            payload = packet.payload
            ours = packet.is_event and payload and payload[0] == self.connection
            if ours and packet.kind == DROPPED:
                self.connection = None
                raise LinkError("The Myo has dropped its link. Check its charge and its distance.")
            if not (ours and packet.kind == VALUE and len(payload) == 21 and payload[1] in EMG):
                self.others.append(packet)
                continue
            gap, self._gap = self._gap and self._turn is not None, False
            lost = 2 * self._missed(EMG.index(payload[1]))
            if lost or gap or not runs:
                runs.append((lost, gap, []))
            runs[-1][2].append(payload[5:])
        return [Block(_rows(b"".join(values)), lost, gap) for lost, gap, values in runs]

    def _missed(self, turn: int) -> int:
        last, self._turn = self._turn, turn
        if last is None:
            return 0
        missed, trusted = (turn - last - 1) % 4, sum(self._in_turn) > len(self._in_turn) / 2
        self._in_turn.append(not missed)
        return missed * trusted


class MyoProfile(Profile, frozen=True):
    band: str = ""
    filtered: bool = True


class Myo(WireDriver[MyoProfile]):
    profile_type = MyoProfile
    usage = "PORT[,band=ADDRESS], the dongle's port, such as /dev/ttyACM0"
    counter_period = 2 * len(EMG)
    _parser: MyoParser
    _connection: int | None = None

    def __init__(self, profile: MyoProfile, address: str, expected: Expected) -> None:
        super().__init__(profile, address, expected)
        self.address, comma, setting = self.address.partition(",")
        given = setting.removeprefix("band=") if comma else profile.band
        self._band = given.upper().replace("-", ":")
        if (comma or given) and not BAND.fullmatch(self._band):
            raise InputError(f"{given!r} names no Myo. Write it like band=C2:52:F5:37:29:5D.")

    def _open(self) -> Stream:
        self._link, self._parser = links.open_serial(self.address, 9600), MyoParser()
        self._reset()
        band = self._choose()
        self._connect(band)
        version = self._request(READ, FIRMWARE, b"", VALUE)[5:]
        if version.startswith(b"\0\0"):
            raise InputError(f"The Myo {band} has firmware 0.x. Update it with Myo Connect.")
        for handle in EMG:
            self._write(handle + 1, b"\1\0")
        self._parser.connection = self._connection
        self._set_emg(2 if self.profile.filtered else 3)
        self._set_sleep(allowed=False)
        return Stream(RATE, numbered(CHANNELS), "", 1.0)

    def _reset(self) -> None:
        """A program that died may have left a scan, a link or half a command behind."""
        try:
            self._command(END_SCAN)
        except LinkError:
            self._parser = MyoParser()
            self._command(END_SCAN)
        for connection in range(3):
            self._command(DISCONNECT, bytes([connection]))

    def _choose(self) -> str:
        wanted = self._band or _chosen.get(self.address)
        heard = self._scan(wanted)
        if wanted in heard:
            return wanted
        if wanted or not heard:
            others = f" Only {', '.join(heard)} answered." if heard else ""
            raise LinkError(
                f"The dongle on {self.address} hears no Myo{f' {wanted}' if wanted else ''}."
                f"{others} Move the band to wake it, unplug it from USB, and check its charge."
            )
        if len(heard) > 1:
            listed = ", ".join(f"{band} ({heard[band]} dBm)" for band in sorted(heard))
            raise InputError(
                f"Several Myos are in range: {listed}."
                + Remedy(
                    "Choose yours, as in "
                    + Option("device", f"myo:{self.address},band={min(heard)}")
                )
            )
        band = _chosen[self.address] = next(iter(heard))
        log.info(
            "Found one Myo. To keep to it after a restart, add ,band=%s to %s.",
            band,
            Option("device"),
        )
        return band

    def _scan(self, wanted: str | None) -> dict[str, int]:
        """The bands in range, with the strength of each one's signal."""
        heard: dict[str, int] = {}
        self._command(SCAN, b"\1")
        deadline = time.monotonic() + SEARCH_S
        while wanted not in heard and (
            packet := self._next(lambda p: p.kind == HEARD and MYO_SERVICE in p.payload, deadline)
        ):
            if not (heard or wanted):
                deadline = time.monotonic() + RIVALS_S
            band = packet.payload[2:8][::-1].hex(":").upper()
            heard[band] = int.from_bytes(packet.payload[:1], signed=True)
        self._command(END_SCAN)
        return heard

    def _connect(self, band: str) -> None:
        self._stop = _packet(END_SCAN)  # which also ends an attempt to connect
        reply = self._command(CONNECT, bytes.fromhex(band.replace(":", ""))[::-1] + LINK_TERMS)
        deadline = time.monotonic() + SEARCH_S
        if any(reply[:-1]) or not self._next(
            lambda p: p.is_event and p.kind == CONNECTED and p.payload[:1] == reply[-1:], deadline
        ):
            raise LinkError(f"The Myo {band} does not connect. Close any program that holds it.")
        self._connection, self._stop = reply[-1], _packet(DISCONNECT, reply[-1:])

    def _set_emg(self, mode: int, timeout: float = REPLY_S) -> None:
        """With the motion sensor and the band's own classifier off."""
        self._write(COMMAND, bytes([1, 3, mode, 0, 0]), timeout)

    def _set_sleep(self, allowed: bool, timeout: float = REPLY_S) -> None:
        self._write(COMMAND, bytes([9, 1, not allowed]), timeout)

    def _write(self, handle: int, value: bytes, timeout: float = REPLY_S) -> None:
        outcome = self._request(WRITE, handle, bytes([len(value)]) + value, WRITTEN, timeout)
        if any(outcome[1:3]):
            raise LinkError(f"The Myo refuses a setting ({outcome[2:0:-1].hex()}). Restart it.")

    def _request(
        self, kind: bytes, handle: int, data: bytes, event: bytes, timeout: float = REPLY_S
    ) -> bytes:
        """Ask something of the band, and give the event that answers. It takes one at a time."""
        asked = struct.pack("<BH", self._connection, handle)
        self._command(kind, asked + data, timeout)
        answer = self._next(
            lambda p: p.is_event and p.kind == event and (kind == WRITE or p.payload[:3] == asked),
            time.monotonic() + timeout,
        )
        if not answer:
            raise LinkError("The Myo has stopped answering. Check its charge and its distance.")
        return answer.payload

    def _command(self, kind: bytes, payload: bytes = b"", timeout: float = REPLY_S) -> bytes:
        """Gives the dongle's reply. Events that come before it are kept."""
        assert self._link
        self._parser.others.clear()
        self._link.send(_packet(kind, payload))
        reply = self._next(lambda p: not p.is_event and p.kind == kind, time.monotonic() + timeout)
        if not reply:
            raise LinkError(
                f"{self.address} does not answer as a Myo's dongle does. Plug that in again; "
                + Command("devices", Option("scan"))
                + " gives its port."
            )
        return reply.payload

    def _next(self, wanted: Callable[[Packet], bool], deadline: float) -> Packet | None:
        assert self._link
        while not (packet := next(filter(wanted, self._parser.others), None)):
            if (left := deadline - time.monotonic()) <= 0:
                return None
            self._blocks.extend(self._parser.feed(self._link.receive(left)))
        self._parser.others.remove(packet)
        return packet

    def _close(self) -> None:
        if self._link and self._parser.connection is not None:
            with suppress(LinkError):
                self._set_emg(0, FAREWELL_S)
            with suppress(LinkError):  # or it would stay awake until its battery is flat
                self._set_sleep(allowed=True, timeout=FAREWELL_S)
        super()._close()


def _rows(values: bytes) -> Floats:
    return np.frombuffer(values, np.int8).reshape(-1, CHANNELS).astype(np.float64)


def _packet(kind: bytes, payload: bytes = b"") -> bytes:
    return bytes([0, len(payload)]) + kind + payload
