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
from myoctl.base.journal import Journal
from myoctl.base.notifier import Notifier
from myoctl.daemon.black_box import BlackBox
from myoctl.daemon.condition import describe
from myoctl.daemon.decider import Decider
from myoctl.daemon.engine import Engine
from myoctl.daemon.publisher import Publisher
from myoctl.daemon.reader import Arrival, Connected, Disconnected, Finished, Reader
from myoctl.daemon.taps import Tap
from myoctl.daemon.usage import Usage
from myoctl.daemon.waiting import Waiting
from myoctl.drivers.base import Stream
from myoctl.messages.decision import Decision

T = TypeVar("T")
GUARD_S = 0.25  # also the longest wait, since a wait does not count a suspension
TAPPED_NAP_S = 0.025


class Loop:
    def __init__(
        self,
        engine: Engine | Waiting,
        publisher: Publisher,
        notifier: Notifier,
        box: BlackBox,
        usage: Usage,
        on_lock: Callable[[bool], None],
    ) -> None:
        self.engine, self.publisher, self._notifier = engine, publisher, notifier
        self._on_lock, self._locked = on_lock, engine.locked
        self.box, self.usage = box, usage
        self.stream: Stream | None = None  # while it is connected
        self.last_stream: Stream | None = None
        self.connections = 0
        self._dropped = 0  # samples that the reader has counted, and the engine was not given
        self.taps: list[Tap] = []
        self.guards: list[Callable[[], None]] = []  # run a few times a second; they may raise
        self.published = threading.Condition()
        self._events: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._journal = Journal()

    @property
    def _decider(self) -> Decider:
        """The engine, as far as the loop may know it."""
        return self.engine

    def post(self, event: object) -> None:
        """Safe from any thread, and from a signal handler."""
        self._events.put(event)

    def call(self, function: Callable[[], T]) -> T:
        """From another thread: run a function between two windows, and wait for its result.

        Its error is raised in the caller, who knows whether that is worth ending the daemon for.
        """
        result: Future[T] = Future()

        def run() -> None:
            try:
                result.set_result(function())
            except Exception as error:
                result.set_exception(error)

        self.post(run)
        return result.result(timeout=10)

    def add_tap(self, tap: Tap) -> None:
        self.taps.append(tap)  # first, since its owner removes it even if this fails
        if self.last_stream and self.last_stream is not tap.stream:
            tap.connect(self.last_stream)

    def slack(self, samples: int) -> float:
        """The engine's, but a calibration times its cues by the samples that it has been given."""
        slack_s = self._decider.slack(samples - self._dropped)
        return min(slack_s, TAPPED_NAP_S) if self.taps else slack_s

    def begin(self, waiting: Waiting, engine: Engine) -> None:
        """Go on with the first model."""
        engine.take_over(waiting)
        self.engine = engine
        self._reopen_if_unfit()

    def run(self, reader: Reader) -> None:
        """Until `Finished` is posted. However it ends, the last message is `stopping`."""
        self._reader, next_guard = reader, 0.0
        try:
            while True:
                self._notifier.feed_watchdog(clock.now())
                wait_s = min(self._decider.deadline, self._notifier.next_feed) - clock.now()
                try:
                    event = self._events.get(timeout=min(max(wait_s, 0), GUARD_S))
                except queue.Empty:
                    event = None
                if isinstance(event, Finished):
                    if event.error:
                        raise event.error
                    return
                self._handle(event)
                self._publish(self._decider.tick())
                if clock.now() >= next_guard:
                    next_guard = clock.now() + GUARD_S
                    for guard in self.guards:
                        guard()
        finally:
            self.publisher.send(replace(self._decider.stopping(), time=time.time()))

    def _handle(self, event: object) -> None:
        if isinstance(event, Arrival) and self.stream:
            if complaint := self._decider.complaint(event):
                self._reader.reconnect(complaint)
            self._publish(self._decider.take(event))  # first: the copies can wait
            self.box.put(event)
            for tap in self.taps:
                tap.put(event.block)
        elif isinstance(event, Arrival):
            self._dropped += len(event.block.samples)
        elif isinstance(event, Disconnected):
            self.stream = None
            self._publish(self._decider.lose(event.reason, event.shared))
        elif isinstance(event, Connected):
            self.stream = self.last_stream = event.stream
            self.connections += 1
            self.box.connect(event.stream)
            for tap in self.taps:
                tap.connect(event.stream)
            self._decider.connect(event.stream)
            if not event.checked:
                self._reopen_if_unfit()
        elif callable(event):
            event()

    def _reopen_if_unfit(self) -> None:
        """A device that was opened with no model may need its channels or rate set for it."""
        if self.stream and not self._decider.fits(self.stream):
            self.stream = None
            self._reader.reconnect("is being opened anew, for its first model")

    def _publish(self, decisions: list[Decision]) -> None:
        for decision in decisions:
            decision.time = time.time()  # first, so that subscribers see any wait below as delay
        if self._decider.locked != self._locked:
            # Saved before anyone is told. The limb is still just now, so a slow disk does no harm.
            self._locked = self._decider.locked
            self._on_lock(self._locked)
        for decision in decisions:
            message = self.publisher.send(decision)
            self.box.note(decision, message)
            self.usage.note(decision, clock.now())
            condition = describe(decision, self._decider.paused, self._decider.fault)
            if self._journal.note(condition, clock.now(), bool(decision.faults)):
                self._notifier.send(f"STATUS={printable(condition)}")
            with self.published:
                self.published.notify_all()
