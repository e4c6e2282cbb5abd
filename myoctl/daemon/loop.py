"""The processing loop. It sleeps on one queue, and is the only thread that touches the engine."""

import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from typing import TypeVar

from myoctl.base import clock
from myoctl.base.errors import printable
from myoctl.daemon.engine import Engine
from myoctl.daemon.journal import Journal, describe
from myoctl.daemon.notify import Notifier
from myoctl.daemon.publisher import Publisher
from myoctl.daemon.reader import Arrival, Connected, Disconnected, Finished, Reader
from myoctl.daemon.taps import Tap
from myoctl.drivers.base import Stream
from myoctl.messages.decision import Decision

T = TypeVar("T")
GUARD_S = 0.25  # also the longest wait, since a wait does not count a suspension


class Loop:
    def __init__(
        self,
        engine: Engine,
        publisher: Publisher,
        notifier: Notifier,
        on_lock: Callable[[bool], None],
    ) -> None:
        self.engine, self.publisher, self._notifier = engine, publisher, notifier
        self._on_lock, self._locked = on_lock, engine.locked
        self.stream: Stream | None = None
        self.connections = 0
        self.taps: list[Tap] = []
        self.guards: list[Callable[[], None]] = []  # run a few times a second; they may raise
        self.published = threading.Condition()
        self._events: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._journal = Journal()

    def post(self, event: object) -> None:
        """Safe from any thread, and from a signal handler."""
        self._events.put(event)

    def call(self, function: Callable[[], T]) -> T:
        """From another thread: run a function between two windows, and wait for its result."""
        result: Future[T] = Future()
        self.post(lambda: result.set_result(function()))
        return result.result(timeout=10)

    def run(self, reader: Reader) -> None:
        """Until `Finished` is posted. However it ends, the last message is `stopping`."""
        engine, next_guard = self.engine, 0.0
        try:
            while True:
                self._notifier.feed_watchdog(clock.now())
                wait_s = min(engine.deadline, self._notifier.next_feed) - clock.now()
                try:
                    event = self._events.get(timeout=min(max(wait_s, 0), GUARD_S))
                except queue.Empty:
                    event = None
                if isinstance(event, Finished):
                    if event.error:
                        raise event.error
                    return
                self._publish(self._handle(event, reader))
                self._publish(engine.tick())
                if clock.now() >= next_guard:
                    next_guard = clock.now() + GUARD_S
                    for guard in self.guards:
                        guard()
        finally:
            self.publisher.send(replace(engine.stopping(), time=time.time()))

    def _handle(self, event: object, reader: Reader) -> list[Decision]:
        engine = self.engine
        if isinstance(event, Arrival):
            if complaint := engine.complaint(event):
                reader.reconnect(complaint)
            for tap in self.taps:
                tap.put(event.block)
            return engine.take(event)
        if isinstance(event, Disconnected):
            for tap in self.taps:
                tap.mark_gap()
            self.stream = None
            return engine.lose(event.reason)
        if isinstance(event, Connected):
            self.stream = event.stream
            self.connections += 1
        elif callable(event):
            event()
        return []

    def _publish(self, decisions: list[Decision]) -> None:
        for decision in decisions:
            decision.time = time.time()  # first, so that subscribers see any wait below as delay
        if self.engine.locked != self._locked:
            # Saved before anyone is told. The limb is still just now, so a slow disk does no harm.
            self._locked = self.engine.locked
            self._on_lock(self._locked)
        for decision in decisions:
            self.publisher.send(decision)
            condition = describe(decision, self.engine.paused, self.engine.fault)
            if self._journal.note(condition, clock.now()):
                self._notifier.send(f"STATUS={printable(condition)}")
            with self.published:
                self.published.notify_all()
