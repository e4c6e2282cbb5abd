"""The daemon's samples, for as long as a page is open: to the scope, and to the preview decoder."""

import queue
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from myoctl.base.errors import DaemonUnreachable, InputError
from myoctl.calibration.feeds import DaemonFeed
from myoctl.console.preview import PreviewDecoder
from myoctl.console.scope import Scope
from myoctl.console.watcher import RETRY_S, Watcher
from myoctl.drivers.base import Block, Stream
from myoctl.messages.decision import Decision

SILENT_S = 0.5
Decoded = tuple[Block, list[Decision]]


class LiveSignal:
    def __init__(self, watcher: Watcher, wanted: threading.Event) -> None:
        self._watcher, self._wanted = watcher, wanted
        self.stream: Stream | None = None  # the last that there was
        self.scope: Scope | None = None
        self.preview: PreviewDecoder | None = None
        self.previewed: tuple[Decision, float] | None = None  # the last decision, and when
        self._follower: queue.SimpleQueue[Decoded] | None = None

    @contextmanager
    def followed(self) -> Iterator["queue.SimpleQueue[Decoded]"]:
        self._follower = follower = queue.SimpleQueue[Decoded]()
        try:
            yield follower
        finally:
            self._follower = None

    def run(self) -> None:
        while self._wanted.wait():
            with suppress(DaemonUnreachable, InputError):  # the watcher says why
                self._read()
            self.scope = self.previewed = None
            time.sleep(RETRY_S)

    def _read(self) -> None:
        socket = self._watcher.socket
        if not (self._watcher.status or {}).get("connected"):
            return
        with closing(DaemonFeed(socket, socket.parent)) as feed:
            self.stream = stream = feed.open()
            self.preview = None  # the band may have moved while nobody looked
            heard = 0.0
            while self._wanted.is_set():
                block = feed.read(0.1)
                if len(block.samples):
                    self.scope = self.scope or Scope(stream.rate, len(stream.channels))
                    self.scope.add(block.samples)
                    self._decode(block)
                    heard = time.monotonic()
                elif time.monotonic() - heard > SILENT_S:
                    self.scope = None  # or the last traces would stand there as if they were live

    def _decode(self, block: Block) -> None:
        if not (status := self._watcher.status):
            return
        if not status["model"]:
            self.preview = None
            return
        if not (self.preview and self.preview.follow(status)):
            self.preview = PreviewDecoder(self._watcher.socket, self._watcher.refresh())
        decoder = self.preview.decoder
        if block.gap:
            decoder.mark_gap()
        if decisions := decoder.push(block.samples):
            self.previewed = decisions[-1], time.monotonic()
        if follower := self._follower:
            follower.put((block, decisions))
