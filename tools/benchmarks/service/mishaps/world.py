"""One episode, in steps of an injected clock.

The parsers, `Source`, `StreamClock`, `Engine`, `Decoder`, `Subscriber` and `Drive` are the real
ones. The threads and sockets between them are not: `Daemon` wires them as the reader and loop do.
"""

import math
from collections import deque
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

from benchmarks.service.mishaps.contract import BUDGET_S, STALE_S, History, Truth
from benchmarks.service.mishaps.device import ZERO, Chunk, Device, Spoilers
from benchmarks.service.mishaps.hand import Prosthesis
from benchmarks.service.mishaps.network import Network
from benchmarks.service.mishaps.plans import Episode, Mishap, Wearer
from myoctl import Decision, InputError
from myoctl.client import Subscriber
from myoctl.daemon.engine import Engine
from myoctl.daemon.reader import FIRST_RETRY_S, Arrival
from myoctl.decoding.decoder import StreamDecoder
from myoctl.drivers.base import Block, Expected, LinkError, Profile, Stream
from myoctl.drivers.serial_adc import ChordsParser, TextParser
from myoctl.drivers.source import Source
from myoctl.drivers.timing import StreamClock
from myoctl.drivers.wire import WireDriver
from myoctl.model.file import FrozenModel

STEP_S = 0.02
RINGING_S = 0.1  # for which the filter carries a signal into the next window
DATE = 1.8e9


class Clock:
    time = 0.0

    def now(self) -> float:
        return self.time


class Wire(WireDriver[Profile]):
    needs_address = False

    def __init__(self, model: FrozenModel, counted: bool) -> None:
        super().__init__(Profile(driver="wire"), "", Expected())
        self._model, self._counted, self.counter_period = model, counted, 256 * counted

    def _open(self) -> Stream:
        model, counted = self._model, self._counted
        self._parser = ChordsParser(len(model.channels), ZERO) if counted else TextParser(ZERO)
        link: Any = SimpleNamespace(name="The wire", close=lambda _: None)
        self._link = link
        return Stream(model.rate, model.channels, model.unit, None, not counted, counted)

    def receive(self, data: bytes, now: float) -> int:
        """Gives the number of blocks that can now be read."""
        if data:
            self._take(self._parser.feed(data), now)
        return len(self._blocks)

    def _read(self, timeout: float) -> Block | None:
        return self._blocks.popleft() if self._blocks else None


class Daemon:
    def __init__(self, model: FrozenModel, counted: bool, clock: Clock) -> None:
        self.engine, self._clock = Engine(StreamDecoder(model), BUDGET_S, STALE_S, clock.now), clock
        self._source = Source("sim", model=model)
        self._source.driver = self._wire = Wire(model, counted)
        self.connected, self._retry_at = False, 0.0

    def connect(self) -> bool:
        if self.connected or self._clock.time < self._retry_at:
            return False
        stream = self._source.open()
        self._pace, self.connected = StreamClock(stream.rate, stream.counts_losses), True
        return True

    def step(self, data: bytes, unplugged: bool) -> list[Decision]:
        decisions: list[Decision] = []
        try:
            if self.connected and unplugged:
                raise LinkError("The link broke.")
            if self.connected:
                self._read(data, decisions)
        except InputError as error:
            self._source.close()
            self.connected, self._retry_at = False, self._clock.time + FIRST_RETRY_S
            decisions += self.engine.lose(str(error))
        return decisions + self.engine.tick()

    def _read(self, data: bytes, decisions: list[Decision]) -> None:
        now = self._clock.time
        for _ in range(max(self._wire.receive(data, now), 1)):
            block = self._source.read(0)
            if len(block.samples):
                delay = self._pace.delay(len(block.samples) + block.lost, now)
                arrival = Arrival(block, now, delay, self._source.doubtful)
                complaint = self.engine.complaint(arrival)
                decisions += self.engine.take(arrival)
                if complaint:
                    raise LinkError(complaint)


class Witness:
    """What has really reached one daemon."""

    def __init__(self, device: Device, wearer: Wearer) -> None:
        self._device, self._gesture = device, wearer.gesture
        framing = wearer.model.metadata.framing
        reach = framing.window + round((RINGING_S + BUDGET_S) * framing.rate_hz)
        self._rows: deque[int] = deque(maxlen=reach)
        self.seen: set[int] = set()
        self._newest = self._newest_live = -math.inf

    def note(self, chunk: Chunk) -> None:
        self._newest = chunk.time
        if not (chunk.slow or self.seen.issuperset(chunk.rows)):
            self._newest_live = chunk.time
        self.seen.update(chunk.rows)
        self._rows.extend(chunk.rows)

    def truth(self, now: float, paused: bool) -> Truth:
        rows = list(self._rows)
        meant = frozenset([self._gesture] if self._device.meant[rows].any() else [])
        spoiled = bool(self._device.spoiled[rows].any())
        return Truth(now, self._newest, self._newest_live, meant, spoiled, paused)


class World:
    def __init__(self, episode: Episode, wearer: Wearer, skin: Spoilers) -> None:
        self._episode, self._wearer = episode, wearer
        self._clock, self._network = Clock(), Network()
        self._device = Device(episode, wearer, skin)
        self._daemon: Daemon | None = None
        self._truths: dict[tuple[int, float], Truth] = {}
        self._reloaded = False

    def run(self) -> History:
        hand = Prosthesis(self._episode, self._wearer.gesture)
        clock, history, mishaps = self._clock, History(hand.goals), self._episode.mishaps
        over = max(mishap.end for mishap in mishaps)
        with (
            patch("myoctl.base.clock.now", clock.now),
            patch("myoctl.client.time", SimpleNamespace(time=lambda: DATE + 1234 + clock.time)),
            patch("myoctl.client._Link", self._network.connect),
            hand.wire.laid(),
        ):
            subscriber = Subscriber()
            for step in range(1, int(self._device.seconds / STEP_S)):
                clock.time = now = step * STEP_S
                active = {each.kind: each for each in mishaps if each.start <= now < each.end}
                self._device.sample(now, active)
                asleep = "SIGSTOP" in active or "suspend" in active
                self._run_daemon(now, active, asleep)
                self._network.carry(now, None if asleep else self._daemon, active)
                clock.time += 0.001
                order = None if "controller stopped" in active else subscriber.latest()
                hand.step(clock.time, order, active)
                if order and order.speed:
                    truth = self._truths[order.seq, order.time]
                    history.obeyed.append((clock.time, order.label or "", truth))
                    grips = truth.newest > over + 1 and order.label == self._wearer.gesture
                    if grips and hand.closing_since(over + 1):
                        history.recovered = True
                        break
        return history

    def _run_daemon(self, now: float, active: Mapping[str, Mishap], asleep: bool) -> None:
        device, model = self._device, self._wearer.model
        if "kill -9" in active:
            self._daemon = None
            return
        if asleep:
            while "suspend" in active and len(device.waiting) > 1:  # the port takes no more
                device.waiting.pop()
            return
        if self._daemon is None:
            self._daemon = Daemon(model, self._episode.counted, self._clock)
            self._witness = Witness(device, self._wearer)
        daemon, unplugged = self._daemon, "unplugged" in active
        daemon.engine.paused = "by request" if "pause" in active else None
        if "reload" in active and not self._reloaded:
            self._reloaded = True
            daemon.engine.swap(StreamDecoder(model))
        if unplugged:  # a device that comes back may begin its samples again
            self._witness.seen.clear()
        if unplugged or daemon.connect() or not daemon.connected:
            device.waiting.clear()
        chunks = device.deliver(active)
        for chunk in chunks:
            self._witness.note(chunk)
        for decision in daemon.step(b"".join(chunk.data for chunk in chunks), unplugged):
            decision.time = DATE + now + self._date_error(now)
            if decision.speed:
                truth = self._witness.truth(now, "pause" in active)
                self._truths[decision.seq, decision.time] = truth
            self._network.send(daemon, decision.to_json().encode())

    def _date_error(self, now: float) -> float:
        """The daemon's date is set by anything from a tenth of a second to an hour, either way."""
        steps = [m for m in self._episode.mishaps if m.kind == "date set" and m.start <= now]
        return sum((-1) ** (m.seed % 2) * 0.1 * 36_000**m.size for m in steps)
