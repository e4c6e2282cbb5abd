"""What the control socket's commands do. They run beside the loop, on the clients' threads."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import asdict

import msgspec

from myoctl.base.errors import InputError, message_of, suggest
from myoctl.base.toml import convert
from myoctl.base.wording import Option, Remedy
from myoctl.daemon.control import Reply, Request
from myoctl.daemon.loop import Loop
from myoctl.daemon.models import NO_MODEL, Models
from myoctl.daemon.store import Store
from myoctl.daemon.taps import MAX_TAPS, Tap
from myoctl.daemon.tuner import Change
from myoctl.daemon.views import Views
from myoctl.drivers.source import Source

LIFTING_S = 1.0  # for the bar of a client that has only just left


class Commands:
    def __init__(
        self, loop: Loop, store: Store, source: Source, models: Models, views: Views
    ) -> None:
        self._loop, self._store, self._source = loop, store, source
        self._models, self._views = models, views
        self._saving_pause, self._pauses = threading.Lock(), 0
        self._bars: list[str] = []  # what is asking the wearer for gestures
        self._bars_changed = threading.Condition()
        self._free_taps = threading.Semaphore(MAX_TAPS)

    def handle(self, request: Request, model: bytes) -> Iterator[Reply]:
        questions: dict[str, Callable[[], Iterator[Reply]]] = {
            "bar_resume": lambda: self._bar_resume(request.reason),
            "model": self._model,
            "samples": self._samples,
            "snapshot": self._snapshot,
            "usage": self._usage,
            "watch": self._watch,
        }
        actions: dict[str, Callable[[], object]] = {  # each is answered with the status
            "cue": lambda: self._source.cue(request.reason or None),
            "status": lambda: None,
            "pause": lambda: self._pause(request.reason or "paused by request"),
            "resume": self._resume,
            "reload": lambda: self._models.reload(model),
            "rollback": self._models.rollback,
            "tune": lambda: self._models.tune(convert(request.change, Change, "The change")),
            "unlock": self._models.unlock,
        }
        if request.command in questions:
            yield from questions[request.command]()
        elif request.command in actions:
            actions[request.command]()
            yield self._loop.call(self._views.status) | {"usage": self._loop.usage.recent()}
        else:
            remedy = suggest(request.command, [*actions, *questions])
            raise InputError(f"No command {request.command!r}. {remedy}")

    def _pause(self, reason: str) -> None:
        """It holds at once, and waits for no disk and no other command."""

        def hold() -> None:
            self._pauses += 1
            self._loop.engine.paused = reason

        self._loop.call(hold)
        with self._saving_pause:
            self._save_pause(self._loop.engine.paused, "Paused, but not past a restart")

    def _resume(self) -> None:
        """It is saved first, and gives way to a pause that comes meanwhile."""
        pauses = self._pauses
        with self._bars_changed:
            if not self._bars_changed.wait_for(lambda: not self._bars, LIFTING_S):
                raise InputError(
                    f"Not resumed: {self._bars[0]} is under way, and the limb would follow its "
                    "cues. Let it finish, or stop it there."
                )

        def release() -> bool:
            if pauses == self._pauses:
                self._loop.engine.paused = None
            return pauses == self._pauses

        with self._saving_pause:
            if pauses == self._pauses:
                self._save_pause(None, "Still paused")
            if not self._loop.call(release):
                raise InputError("Still paused: a new pause came meanwhile. Resume again.")

    def _bar_resume(self, what: str) -> Iterator[Reply]:
        with self._bars_changed:
            self._bars.append(what)
        try:
            yield {}
        finally:
            with self._bars_changed:
                self._bars.remove(what)
                self._bars_changed.notify_all()

    def _save_pause(self, reason: str | None, otherwise: str) -> None:
        try:
            self._store.save_pause(reason)
        except InputError as error:
            remedy = Remedy("Give " + Option("state") + " a writable folder")
            raise InputError(f"{otherwise}: " + message_of(error) + "." + remedy) from None

    def _samples(self) -> Iterator[Reply]:
        """What the stream is, and then its samples until the client leaves."""
        loop = self._loop
        if (stream := loop.last_stream) is None:
            raise self._no_signal()
        if not self._free_taps.acquire(blocking=False):
            raise InputError(f"{MAX_TAPS} programs already read the daemon's samples. End one.")
        tap = Tap(stream)
        try:
            loop.call(lambda: loop.add_tap(tap))
            yield asdict(stream)
            while True:
                block = tap.take(0.1)
                yield {"samples": block.samples.tobytes(), "gap": block.gap}
        finally:
            loop.post(lambda: loop.taps.remove(tap))
            self._free_taps.release()

    def _snapshot(self) -> Iterator[Reply]:
        """What the stream is, and then the black box's pieces, oldest first."""
        box = self._loop.box
        if not box.seconds:
            raise InputError(
                "The daemon keeps no signal, since its `snapshot_s` is 0. Restart it without that."
            )
        stream, pieces = self._loop.call(lambda: (box.stream, box.contents()))
        if not (stream and pieces):
            raise self._no_signal()
        yield {"stream": stream, "pieces": len(pieces), "seconds": box.seconds}
        yield from map(msgspec.structs.asdict, pieces)

    def _model(self) -> Iterator[Reply]:
        if (model := self._source.model) is None:
            raise InputError(NO_MODEL)
        yield {"data": model.data, "settings": self._models.decoding}

    def _usage(self) -> Iterator[Reply]:
        yield {"days": self._loop.usage.history()}

    def _watch(self) -> Iterator[Reply]:
        with self._loop.published:
            self._loop.published.wait(1.0)
        yield self._loop.call(self._views.frame)

    def _no_signal(self) -> InputError:
        why = self._loop.call(self._views.status)["fault"] or "it is connecting"
        return InputError(f"The daemon has no signal: {why.removesuffix('.')}.")
