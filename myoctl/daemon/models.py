"""Putting a model to use: at the start, as the first of a daemon that waits, or for another."""

import logging
import math
import threading
import time
from dataclasses import replace
from typing import Any

from myoctl.base import clock
from myoctl.base.errors import InputError, message_of
from myoctl.base.wording import Command, Option, Remedy
from myoctl.daemon.engine import Engine
from myoctl.daemon.heap import return_free_memory
from myoctl.daemon.loop import Loop
from myoctl.daemon.settings import DaemonSettings
from myoctl.daemon.store import Store
from myoctl.daemon.tuner import Change, Tuner
from myoctl.daemon.waiting import Waiting
from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.exercise import contraction
from myoctl.decoding.tuning import Tuning, check_gesture, gestures
from myoctl.drivers.first_source import FirstSource
from myoctl.drivers.source import Source
from myoctl.drivers.timing import CLOCK_DRIFT
from myoctl.model.compatibility import check_fit, check_raw, same_rate
from myoctl.model.file import FrozenModel
from myoctl.recordings.recording import order_of

log = logging.getLogger(__name__)
NO_MODEL = "There is no model yet." + Remedy(
    Command("calibrate", Option("out", blank="DIR")) + " makes one"
)


def decoding_of(settings: DaemonSettings) -> dict[str, Any]:
    """The settings that a decoder takes. The console needs them, to decode as the daemon does."""
    keys = ("adapt", "align", "confidence", "votes", "ramp_ms")
    return {key: getattr(settings, key) for key in keys}


def warm_decoder(model: FrozenModel, settings: DaemonSettings, tuning: Tuning) -> StreamDecoder:
    """A decoder that has been through its whole path once, so that its first window is quick."""
    decoder = StreamDecoder(model, **decoding_of(settings))
    decoder.tune(tuning)
    metadata = model.metadata
    decoder.push(contraction(model, metadata.framing.window))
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


def first_engine(
    model: FrozenModel, settings: DaemonSettings, tuner: Tuner, locked: bool
) -> Engine:
    tuning = tuner.tuning
    if settings.rate and not same_rate(settings.rate, model.rate):
        raise InputError(
            f"{model.name} needs {model.rate:g} Hz, but the rate is set to {settings.rate:g}."
            + Remedy("Leave out `rate` and " + Option("rate"), "use this device's own model")
        )
    # Locked, it must start whatever is wrong, or nothing could unlock the limb.
    if not locked and settings.lock and settings.lock == tuning.lock:
        check_gesture(model, settings.lock, "lock with")
    decoder = warm_decoder(model, settings, tuning)
    if locked:
        decoder.gate.lock.set(True)
    for warning in tuner.warnings(model, locked):
        log.warning("%s", warning)
    return Engine(decoder, settings.budget_ms / 1000, settings.stale_ms / 1000, clock.now)


class Models:
    """It works beside the loop, one change at a time."""

    def __init__(
        self, loop: Loop, store: Store, tuner: Tuner, source: Source, settings: DaemonSettings
    ) -> None:
        self._loop, self._store, self._tuner = loop, store, tuner
        self._source, self._settings = source, settings
        self.decoding = decoding_of(settings)
        self._changing = threading.Lock()

    def reload(self, data: bytes = b"") -> None:
        """Take these bytes for the model, or else read its file again."""
        with self._changing:
            old = self._source.model
            try:
                model = FrozenModel(data, "The model sent") if data else self._store.read_file()
                self._install(model, from_file=not data)
            except InputError as error:
                outcome = f"Model {old.id} goes on." if old else "There is still no model."
                log.warning("Reload refused. %s %s", error, outcome)
                raise InputError(message_of(error) + f" {outcome}") from None
            if old is None or old.id != model.id:
                self._loop.call(lambda: self._loop.usage.note_calibration(time.time()))
        return_free_memory()

    def rollback(self) -> None:
        with self._changing:
            self._install(self._store.previous_model(), from_file=False)
        return_free_memory()

    def tune(self, change: Change) -> None:
        with self._changing:  # or a new model could start with the tuning from before
            engine = self._loop.engine
            if isinstance(engine, Engine):
                self._tuner.change(change, engine.decoder.model, engine.locked)
                self._loop.call(lambda: engine.decoder.tune(self._tuner.tuning))
            elif change != Change():
                raise InputError(NO_MODEL)

    def unlock(self) -> None:
        def on_the_loop() -> None:
            if isinstance(engine := self._loop.engine, Waiting):
                engine.locked = False
            elif engine.locked:
                engine.decoder.gate.lock.set(False)

        self._loop.call(on_the_loop)

    def _install(self, model: FrozenModel, from_file: bool) -> None:
        if isinstance(engine := self._loop.engine, Waiting):
            self._begin(engine, model, from_file)
        else:
            self._swap(engine, model, from_file)
        log.info("Model %s is in use", model.id)

    def _begin(self, waiting: Waiting, model: FrozenModel, from_file: bool) -> None:
        """With no device connected, it is taken unchecked, as at a start."""
        loop, source = self._loop, self._source
        stream, recent = loop.call(lambda: (loop.stream, waiting.recent))
        if stream:
            measured = isinstance(source, FirstSource) and source.measured
            if measured and math.isclose(stream.rate, model.rate, rel_tol=CLOCK_DRIFT):
                stream = replace(stream, rate=model.rate)
            check_fit(model, source.name, stream.rate, len(stream.channels), stream.unit)
        if recent is not None:
            check_raw(model, source.name, recent)
        engine = first_engine(model, self._settings, self._tuner, waiting.locked)
        self._store.activate(model, from_file)
        source.model = model
        loop.call(lambda: loop.begin(waiting, engine))

    def _swap(self, engine: Engine, model: FrozenModel, from_file: bool) -> None:
        old = engine.decoder.model
        check_fit(model, self._settings.device, old.rate, len(old.channels), old.unit)
        if old.metadata.rectified and not model.metadata.rectified:
            raise InputError(f"{model.name} needs raw EMG, and this signal is rectified.")
        if order_of(model.channels, old.channels):
            raise InputError(f"{model.name} has its channels in another order. Restart to use it.")
        tuning = self._tuner.tuning
        if tuning.lock in gestures(old) and tuning.lock not in gestures(model):
            raise InputError(
                f"{model.name} lacks the lock's gesture, {tuning.lock!r}."
                + Remedy(
                    "Choose another with " + Command("tune", Option("lock", blank="CLASS")),
                    "none with " + Option("no-lock") + ", and try again",
                )
            )
        decoder = warm_decoder(model, self._settings, tuning)
        self._store.activate(model, from_file)
        self._source.model = model
        self._loop.call(lambda: engine.swap(decoder))
        for warning in self._tuner.warnings(model, engine.locked):
            log.warning("%s", warning)
