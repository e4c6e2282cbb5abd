"""Neuroscan's two protocols, which look alike and are not: SCAN Acquire, and Curry NetStreaming.

Neither driver starts or stops the operator's acquisition; they only ask for its samples.
"""

import math
import struct
import time
from typing import Annotated, ClassVar

import numpy as np
from msgspec import Meta

from myoctl.base.wording import Message, Option, Remedy
from myoctl.drivers import links
from myoctl.drivers.base import (
    LARGE_BUFFER,
    Block,
    Expected,
    LinkError,
    P,
    Profile,
    Stream,
    numbered,
)
from myoctl.drivers.packets import HeaderedPackets, Packet
from myoctl.drivers.wire import WireDriver

ACQUIRE_HEADER, CURRY_HEADER = ">4sHHI", ">4sHHIII"
REPLY_S = 3.0
MAX_CHANNELS = 1024
TRIGGER_CHANNEL = 3


def acquire_request(code: int, request: int) -> bytes:
    return struct.pack(ACQUIRE_HEADER, b"CTRL", code, request, 0)


def curry_request(request: int) -> bytes:
    return struct.pack(CURRY_HEADER, b"CTRL", 2, request, 0, 0, 0)


class AcquireParser:
    """Rows of EEG channels, then event channels. There is no counter."""

    def __init__(self, channels: int, events: int, width: int, microvolts: float) -> None:
        self._channels, self._row = channels, channels + events
        self._width, self._microvolts = width, microvolts
        self._packets = HeaderedPackets(ACQUIRE_HEADER, 3)
        self._gap = False

    def feed(self, data: bytes) -> list[Block]:
        blocks = []
        for packet in self._packets.feed(data):
            self._gap |= packet.gap
            if packet.kind[:2] != (b"DATA", 2) or not packet.body:
                continue
            if len(packet.body) % (self._row * self._width):
                self._gap = True
                continue
            rows = np.frombuffer(packet.body, f"<i{self._width}").reshape(-1, self._row)
            blocks.append(Block(rows[:, : self._channels] * self._microvolts, gap=self._gap))
            self._gap = False
        return blocks


class CurryParser:
    """Rows of float32, or of int16. Each packet gives the number of its first sample."""

    def __init__(self, row: int, columns: list[int], width: int = 4, scale: float = 1.0) -> None:
        self._row, self._columns, self._scale = row, columns, scale
        self._type = np.dtype("<f4" if width == 4 else "<i2")
        self._packets = HeaderedPackets(CURRY_HEADER, 4)
        self._next: int | None = None
        self._gap = False

    def feed(self, data: bytes) -> list[Block]:
        blocks = []
        for packet in self._packets.feed(data):
            self._gap |= packet.gap
            if packet.kind == (b"DATA", 2, 2):
                raise LinkError("Curry sends compressed samples. Set NetStreaming to uncompressed.")
            if packet.kind == (b"CTRL", 1, 1) and self._next is not None:
                raise LinkError("Curry's amplifier was restarted, perhaps with other settings.")
            if packet.kind != (b"DATA", 2, 1) or not packet.body:
                continue
            if len(packet.body) % (self._type.itemsize * self._row):
                self._gap = True
                continue
            rows = np.frombuffer(packet.body, self._type).reshape(-1, self._row)
            lost = 0 if self._next is None else packet.header[0] - self._next
            with np.errstate(invalid="ignore"):
                samples = rows[:, self._columns].astype(np.float64) * self._scale
            blocks.append(Block(samples, max(lost, 0), self._gap or lost < 0))
            self._next, self._gap = packet.header[0] + len(rows), False
        return blocks


class NeuroscanDriver(WireDriver[P]):
    buffer_values = LARGE_BUFFER
    usage = "HOST[:PORT], the PC that runs the acquisition"
    port: ClassVar[int]
    hint: ClassVar[Message]

    def __init__(self, profile: P, address: str, expected: Expected) -> None:
        super().__init__(profile, address, expected)
        self._host, self._port = links.host_and_port(self.address, self.port)

    def _ask(self, packets: HeaderedPackets, request: bytes, reply: int, size: int) -> Packet:
        """Send a request, and pass over other packets until its reply of at least `size` bytes."""
        assert self._link
        self._link.send(request)
        deadline = time.monotonic() + REPLY_S
        while (left := deadline - time.monotonic()) > 0:
            try:
                data = self._link.receive(left)
            except LinkError:
                break
            for packet in packets.feed(data):
                if packet.kind == (b"DATA", 1, reply) and len(packet.body) >= size:
                    return packet
        raise LinkError(f"{self._link.name} gave no basic information." + self.hint)

    def _check(self, channels: int, rate: int) -> None:
        if not (0 < channels <= MAX_CHANNELS and rate > 0):
            raise LinkError(
                f"The server reports {channels} channels (the limit is {MAX_CHANNELS}) at {rate} "
                "Hz. Start the amplifier there."
            )


class Acquire(NeuroscanDriver[Profile]):
    port = 4000
    hint = Remedy("Turn on the server in SCAN Acquire") + Remedy(
        "If the PC runs Curry, use " + Option("device", "curry:HOST")
    )

    def _open(self) -> Stream:
        self._link = links.connect(self._host, self._port, self.hint)
        info = self._ask(HeaderedPackets(ACQUIRE_HEADER, 3), acquire_request(3, 5), 3, 28)
        _, channels, events, _, rate, width, microvolts = struct.unpack_from("<6if", info.body)
        self._check(channels, rate)
        if width not in (2, 4) or not 0 <= events <= 64 or not 0 < microvolts < math.inf:
            raise LinkError(
                f"The server reports {width}-byte values of {microvolts:g} uV." + self.hint
            )
        self._parser = AcquireParser(channels, events, width, microvolts)
        self._stop = acquire_request(3, 4) + acquire_request(1, 2)
        self._link.send(acquire_request(3, 3))
        return Stream(rate, numbered(channels, "Channel"), "uV", microvolts)


class CurryProfile(Profile, frozen=True):
    microvolts_per_count: Annotated[float, Meta(gt=0)] | None = None


class Curry(NeuroscanDriver[CurryProfile]):
    profile_type = CurryProfile
    port = 4455
    hint = Remedy("Turn on NetStreaming in Curry") + Remedy(
        "If the PC runs SCAN, use " + Option("device", "neuroscan:HOST")
    )

    def _open(self) -> Stream:
        self._link = links.connect(self._host, self._port, self.hint)
        packets = HeaderedPackets(CURRY_HEADER, 4)
        info = self._ask(packets, curry_request(6), 2, 16)
        _, channels, rate, width = struct.unpack_from("<4i", info.body)
        self._check(channels, rate)
        if width not in (2, 4):
            raise LinkError(f"Curry sends {width}-byte values, not 2 or 4." + self.hint)
        scale = 1.0 if width == 4 else self.profile.microvolts_per_count  # integers state none
        records = self._ask(packets, curry_request(3), 4, 88 * channels).body
        stride = len(records) // channels  # it differs between versions
        names = {}
        for column in range(channels):
            _, label, kind = struct.unpack_from("<i80si", records, column * stride)
            if kind != TRIGGER_CHANNEL:
                names[column] = label.decode("utf-16-le", "replace").partition("\0")[0]
        self._parser = CurryParser(channels, list(names), width, scale or 1.0)
        self._stop = curry_request(9)
        self._link.send(curry_request(8))
        unit, resolution = "uV" if scale else "", None if width == 4 else scale or 1.0
        return Stream(rate, list(names.values()), unit, resolution, counts_losses=True)
