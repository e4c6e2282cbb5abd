"""Where a calibration's samples come from: a device, or the daemon that owns one."""

import base64
import logging
import time
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Protocol

import msgspec
import numpy as np

from myoctl.base.errors import DaemonUnreachable, InputError, message_of
from myoctl.base.wording import Command, Option, Remedy
from myoctl.daemon import control
from myoctl.drivers.base import Block, LinkError, Stream
from myoctl.drivers.source import Source

log = logging.getLogger(__name__)
GIVE_UP_S = 10.0  # of silence
PAUSE_REASON = "calibrating"


class Feed(Protocol):
    name: str

    def open(self) -> Stream: ...
    def read(self, timeout: float) -> Block: ...
    def cue(self, gesture: str | None) -> None: ...
    def close(self) -> None: ...


def is_replay(feed: Feed) -> bool:
    """A daemon tells only its --device, so a replay behind a profile of its own goes unseen."""
    kind = feed.driver.profile.driver if isinstance(feed, Source) else feed.name.partition(":")[0]
    return kind == "replay"


class DaemonFeed:
    """Only `release` ends the pause that `hold_still` begins, so a crash moves nothing."""

    def __init__(self, socket: Path, folder: Path) -> None:
        self._socket, self._folder = socket, folder.absolute()
        try:
            self.status = control.ask(socket, "status")
        except DaemonUnreachable as error:
            remedy = Remedy("To calibrate without one, give " + Option("device"))
            raise InputError(message_of(error) + remedy) from None
        self.name: str = self.status["device"]
        self.has_model = self.status["model"] is not None
        if self.status["rate"] is None:  # with no model, only the device can tell
            self._await_signal()
        self.paused = False
        self._replies = control.replies(socket, control.Request("samples"), patience=GIVE_UP_S)

    def _await_signal(self) -> None:
        """It may have only just started, and be opening the device or measuring its rate."""
        began, told = time.monotonic(), False
        while not (status := control.ask(self._socket, "status"))["connected"]:
            why = (status["fault"] or "it is connecting").removesuffix(".")
            if time.monotonic() - began > GIVE_UP_S:
                raise InputError(f"The daemon has no signal: {why}.")
            if not told:
                log.info("Waiting for the daemon's signal: %s.", why)
            told = True
            time.sleep(0.1)
        self.status = status

    def resume_barred(self) -> AbstractContextManager[None]:
        return control.resume_barred(self._socket, "a calibration in a terminal")

    def hold_still(self) -> None:
        if self._may_resume():
            again = Command("calibrate", Option("resume"), Option("out", str(self._folder)))
            reason = f"{PAUSE_REASON}; if that was cut short, {again} goes on with it"
            control.ask(self._socket, "pause", reason)
        self.paused = True

    def open(self) -> Stream:
        self._await_signal()
        self._heard = time.monotonic()
        first = next(self._replies)
        self._width = len(first["channels"])
        return msgspec.convert(first, Stream)

    def read(self, timeout: float) -> Block:
        """The daemon answers several times a second, with or without samples."""
        try:
            reply = next(self._replies)
        except DaemonUnreachable as error:
            raise LinkError(message_of(error)) from None
        samples = np.frombuffer(base64.b64decode(reply["samples"])).reshape(-1, self._width)
        if len(samples):
            self._heard = time.monotonic()
        elif time.monotonic() - self._heard > GIVE_UP_S:
            raise LinkError(
                f"The daemon gets nothing from {self.name}." + Remedy("See " + Command("status"))
            )
        return Block(samples, gap=reply["gap"])

    def cue(self, gesture: str | None) -> None:
        with suppress(DaemonUnreachable):  # the next read says so
            control.ask(self._socket, "cue", gesture or "")

    def close(self) -> None:
        self._replies.close()
        self._replies = control.replies(
            self._socket, control.Request("samples"), patience=GIVE_UP_S
        )

    def install(self, model: bytes) -> bool:
        """Is there then an earlier model to roll back to?"""
        status = control.ask(self._socket, "reload", model=model)
        self.has_model = True
        return status["previous_model"] is not None

    def release(self) -> bool:
        if ours := self._may_resume():
            control.ask(self._socket, "resume")
        return ours

    def _may_resume(self) -> bool:
        """A pause that somebody asked for is theirs to end."""
        reason: str | None = control.ask(self._socket, "status")["paused"]
        return reason is None or reason.startswith(PAUSE_REASON)
