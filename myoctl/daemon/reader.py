"""The thread that sleeps on the device, and reconnects for ever.

A device may take seconds to open, and a vendor's library may hang. Neither can hold up the loop.

Waking for each packet would be most of the daemon's work. So the thread naps while no window can
complete, and lets packets gather; it is back on the device before a window's last sample is due.
"""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from myoctl.base import clock
from myoctl.base.errors import InputError
from myoctl.drivers.base import Block, EndOfStream, LinkError, Stream
from myoctl.drivers.sharing import SharedPort
from myoctl.drivers.source import Source
from myoctl.drivers.timing import StreamClock

FIRST_RETRY_S, SLOWEST_RETRY_S = 0.1, 2.0
STEADY_S = 1.0  # a link that has lasted this long is tried again at once
READ_S = 0.25  # the longest that a stop goes unnoticed
GLANCE_S = 0.001  # for what has gathered in a nap. To a plug-in's socket, 0 would be an error
SHORT_NAP_S = 0.04


@dataclass(frozen=True)
class Connected:
    stream: Stream
    checked: bool = True  # against a model


@dataclass(frozen=True)
class Arrival:
    block: Block
    time: float  # by `clock.now`
    delay: float = 0.0  # how long its last sample had already waited, in buffers on the way
    doubtful: bool = False  # the stream's rate may not be what is assumed
    unwatched: float = 0.0  # it may have come this long before `time`, while the reader napped
    shared: bool = False  # another program has the device's serial port open


@dataclass(frozen=True)
class Disconnected:
    reason: str
    shared: bool = False


@dataclass(frozen=True)
class Finished:
    error: Exception | None = None


class Reader:
    def __init__(
        self, source: Source, post: Callable[[object], None], slack: Callable[[int], float]
    ) -> None:
        """`slack` says how long input may go unread, once so many samples have been posted."""
        self.source, self._post, self._slack = source, post, slack
        self._posted = 0
        self._stop = threading.Event()
        self._complaint = ""
        self.thread = threading.Thread(target=self._run, name="reader", daemon=True)
        self.thread.start()

    def reconnect(self, complaint: str) -> None:
        self._complaint = complaint

    def stop(self, timeout: float) -> bool:
        """Has it closed the device in time?"""
        self._stop.set()
        self.thread.join(timeout)
        return not self.thread.is_alive()

    def _run(self) -> None:
        retry_s = FIRST_RETRY_S
        while not self._stop.is_set():
            began, self._heard = clock.now(), False
            try:
                self._follow()
            except EndOfStream:
                self._post(Finished())
                return
            except Exception as error:
                # A device that has never fitted is the user's mistake. Later, anything may pass.
                if not (self.source.has_worked or isinstance(error, LinkError)):
                    self._post(Finished(error))
                    return
                known = isinstance(error, InputError)
                reason = str(error) if known else repr(error)
                self._post(Disconnected(reason, isinstance(error, SharedPort)))
            finally:
                self.source.close()
            if clock.now() - began > STEADY_S and self._heard:
                retry_s = FIRST_RETRY_S
            self._stop.wait(retry_s)
            retry_s = min(2 * retry_s, SLOWEST_RETRY_S)

    def _follow(self) -> None:
        source = self.source
        checked = source.model is not None
        stream = source.open()
        pace = StreamClock(stream.rate, stream.counts_losses)
        self._complaint = ""
        self._post(Connected(stream, checked))
        nap_s, longest_s = 0.0, longest_nap(source.driver.buffer_values, source.driver.stream)
        while not self._stop.is_set():
            began = clock.now()
            if napped := nap_s > 0:
                time.sleep(nap_s)
            block, now = source.read(GLANCE_S if napped else READ_S), clock.now()
            if self._complaint:
                raise source.cause_of(
                    LinkError(f"{source.name} {self._complaint}. Check the device and its link.")
                )
            nap_s = 0.0
            if len(block.samples):
                self._heard = True
                delay = pace.delay(len(block.samples) + block.lost, now)
                self._posted += len(block.samples)
                nap_s = min(self._slack(self._posted) - delay, longest_s)
                # Last, or the loop would wake only to wait for this thread's hold on Python.
                unwatched = (now - began) * napped
                self._post(Arrival(block, now, delay, source.doubtful, unwatched, source.shared))


def longest_nap(buffer_values: int, stream: Stream | None) -> float:
    """For how long the link can be trusted to keep all that comes, picked or not."""
    return max(buffer_values / (stream.rate * len(stream.channels)) if stream else 0, SHORT_NAP_S)
