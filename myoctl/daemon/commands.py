"""What the control socket's commands do. They run beside the loop, on the clients' threads."""

import ctypes
import logging
import os
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict

from myoctl.base.errors import InputError, suggest
from myoctl.base.toml import convert
from myoctl.daemon.control import Reply, Request
from myoctl.daemon.loop import Loop
from myoctl.daemon.settings import DaemonSettings
from myoctl.daemon.store import Store
from myoctl.daemon.taps import Tap
from myoctl.daemon.tuner import Change, Tuner
from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.tuning import Tuning, gestures
from myoctl.drivers.source import Source
from myoctl.dsp.health import healthy_noise
from myoctl.messages.decision import Decision
from myoctl.messages.faults import describe_faults
from myoctl.model.compatibility import check_fit
from myoctl.model.file import FrozenModel, read_model
from myoctl.recordings.recording import order_of

log = logging.getLogger(__name__)
COUNTS = ("lost_samples", "skipped_samples", "late_decisions", "signal_losses")


def warm_decoder(model: FrozenModel, settings: DaemonSettings, tuning: Tuning) -> StreamDecoder:
    """A decoder that has been through its whole path once, so that its first window is quick."""
    decoder = StreamDecoder(
        model,
        adapt=settings.adapt,
        align=settings.align,
        confidence=settings.confidence,
        votes=settings.votes,
        ramp_ms=settings.ramp_ms,
    )
    decoder.tune(tuning)
    metadata = model.metadata
    decoder.push(healthy_noise(metadata.health, metadata.framing.window))
    decoder.reset()
    if model.rest is None:
        log.warning(
            "%s has no rest class, so only an effort floor keeps a relaxed arm still.", model.name
        )
    confidence = (
        metadata.recipe.policy.confidence if settings.confidence is None else settings.confidence
    )
    if confidence <= 1 / len(model.classes):
        log.warning(
            "With this policy %s rejects nothing, which is not for a worn limb.", model.name
        )
    return decoder


def return_free_memory() -> None:
    """A change of model leaves holes in the heap, which glibc would otherwise keep resident."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(ctypes.c_size_t(0))


class Commands:
    def __init__(
        self, loop: Loop, store: Store, tuner: Tuner, source: Source, settings: DaemonSettings
    ) -> None:
        self._loop, self._store, self._source, self._settings = loop, store, source, settings
        self._tuner = tuner
        self._swapping, self._pausing = threading.Lock(), threading.Lock()
        self._started = time.monotonic()

    def handle(self, request: Request, model: bytes) -> Iterator[Reply]:
        if request.command in ("samples", "watch"):
            yield from self._samples() if request.command == "samples" else [self._watch()]
            return
        actions: dict[str, Callable[[], object]] = {
            "cue": lambda: self._source.cue(request.reason or None),
            "status": lambda: None,
            "pause": lambda: self._set_pause(request.reason or "paused by request"),
            "resume": lambda: self._set_pause(None),
            "reload": lambda: self.reload(model),
            "rollback": self._rollback,
            "tune": lambda: self._tune(convert(request.change, Change, "The change")),
            "unlock": lambda: self._loop.call(self._unlock),
        }
        if request.command not in actions:
            raise InputError(f"No command {request.command!r}. {suggest(request.command, actions)}")
        actions[request.command]()
        yield self._loop.call(self._status)

    def reload(self, data: bytes = b"") -> None:
        """Take these bytes for the model, or else read its file again."""
        with self._swapping:
            try:
                model = (
                    FrozenModel(data, "The model sent")
                    if data
                    else read_model(self._settings.model)
                )
                self._swap(model, from_file=not data)
            except InputError as error:
                message = f"{error} Model {self._loop.engine.decoder.model.id} goes on."
                log.warning("Reload refused. %s", message)
                raise InputError(message) from None
        return_free_memory()

    def _rollback(self) -> None:
        with self._swapping:
            self._swap(self._store.previous_model(), from_file=False)
        return_free_memory()

    def _swap(self, model: FrozenModel, from_file: bool) -> None:
        old = self._loop.engine.decoder.model
        check_fit(model, self._settings.device, old.rate, len(old.channels), old.unit)
        if old.metadata.rectified and not model.metadata.rectified:
            raise InputError(f"{model.name} needs raw EMG, and this signal is rectified.")
        if order_of(model.channels, old.channels):
            raise InputError(f"{model.name} has its channels in another order. Restart to use it.")
        tuning = self._tuner.tuning
        if tuning.lock in gestures(old) and tuning.lock not in gestures(model):
            raise InputError(
                f"{model.name} lacks the lock's gesture, {tuning.lock!r}. Choose another with "
                "`myoctl tune --lock CLASS`, or none with --no-lock, and try again."
            )
        decoder = warm_decoder(model, self._settings, tuning)
        self._store.activate(model, from_file)
        self._source.model = model
        self._loop.call(lambda: self._loop.engine.swap(decoder))
        log.info("Model %s is in use", model.id)
        for warning in self._tuner.warnings(model, self._loop.engine.locked):
            log.warning("%s", warning)

    def _tune(self, change: Change) -> None:
        engine = self._loop.engine
        with self._swapping:  # or a new model could start with the tuning from before
            self._tuner.change(change, engine.decoder.model, engine.locked)
            self._loop.call(lambda: engine.decoder.tune(self._tuner.tuning))

    def _unlock(self) -> None:
        if self._loop.engine.locked:
            self._loop.engine.decoder.lock.set(False)

    def _set_pause(self, reason: str | None) -> None:
        """A pause holds at once, saved or not. A resume is saved first."""
        engine = self._loop.engine
        with self._pausing:
            if reason is not None:
                self._loop.call(lambda: setattr(engine, "paused", reason))
            try:
                self._store.save_pause(reason)
            except InputError as error:
                outcome = "Still paused" if reason is None else "Paused, but not past a restart"
                raise InputError(f"{outcome}: {error}. Give --state a writable folder.") from None
            self._loop.call(lambda: setattr(engine, "paused", reason))

    def _samples(self) -> Iterator[Reply]:
        """What the stream is, and then its samples until the client leaves."""
        loop, stream = self._loop, self._loop.stream
        if stream is None:
            raise InputError(
                f"The daemon has no signal: {loop.engine.fault or 'it is connecting.'}"
            )
        tap = Tap(len(stream.channels))
        loop.call(lambda: loop.taps.append(tap))
        try:
            yield asdict(stream)
            while True:
                block = tap.take(0.1)
                yield {"samples": block.samples.tobytes(), "gap": block.gap}
        finally:
            loop.post(lambda: loop.taps.remove(tap))

    def _watch(self) -> Reply:
        """The next decision, with what the monitor draws beside it."""
        loop, engine = self._loop, self._loop.engine
        with loop.published:
            loop.published.wait(1.0)
        model, lock, tuning = engine.decoder.model, engine.decoder.lock, self._tuner.tuning
        return {
            "decision": (engine.last or Decision(state="no_signal", model=model.id)).to_json(),
            "levels": engine.decoder.levels,
            "loudest": 3 * max(full or 0 for full in model.metadata.effort.full) or 1,
            "channels": loop.stream.channels if loop.stream else model.channels,
            "unit": model.unit,
            "device": self._settings.device,
            "paused": engine.paused,
            "fault": engine.fault,
            "true_rate": engine.holds.true_rate,
            "lock": {
                "locked": lock.locked,
                "gesture": tuning.lock if tuning.lock in gestures(model) else None,
                "hold_s": tuning.lock_s,
                "progress": lock.progress,
                "waiting": lock.waiting,
            },
            "off": [name for name in gestures(model) if tuning.of(name).off],
        }

    def _status(self) -> Reply:
        loop, engine, index = self._loop, self._loop.engine, self._store.index
        model, last, placement = engine.decoder.model, engine.last, engine.decoder.placement
        state = last.state if last else "no_signal"
        if engine.paused is not None:  # a pause may have begun or ended since that message
            state = "paused"
        elif state in ("paused", "locked"):
            state = "no_signal" if engine.fault else "locked" if engine.locked else "uncertain"
        faults = last.faults if last else {}
        ranked = sorted(engine.latencies_ms)
        shares = {"p50": 0.5, "p95": 0.95, "p99": 0.99, "max": 1}
        return {
            "state": state,
            "paused": engine.paused,
            "locked": engine.locked,
            "fault": engine.fault,
            "model": model.id,
            "previous_model": index.previous if index else None,
            "classes": model.classes,
            "tuning": self._tuner.report(engine.decoder),
            "device": self._settings.device,
            "connected": loop.stream is not None,
            "rate": model.rate,
            "measured_rate": self._source.meter.rate if loop.stream else None,
            "channels": loop.stream.channels if loop.stream else model.channels,
            "bad_channels": last.bad_channels if last else [],
            "faults": faults,
            "advice": describe_faults(faults),
            "true_rate": engine.holds.true_rate,
            "band": asdict(placement) if placement else None,
            "latency_ms": {
                k: ranked[round(s * (len(ranked) - 1))] for k, s in shares.items() if ranked
            },
            "budget_ms": self._settings.budget_ms,
            **{name: engine.counts[name] for name in COUNTS},
            "reconnections": max(loop.connections - 1, 0),
            "messages": last.seq + 1 if last else 0,
            "publish": loop.publisher.endpoint,
            "uptime_s": round(time.monotonic() - self._started, 1),
            "pid": os.getpid(),
        }
