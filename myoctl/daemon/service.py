"""Putting the daemon together, and taking it apart."""

import logging
import os
import signal
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress

from myoctl.control.tuning import check_gesture
from myoctl.daemon import places
from myoctl.daemon.commands import Commands, warm_decoder
from myoctl.daemon.control import ControlServer
from myoctl.daemon.engine import Engine
from myoctl.daemon.loop import Loop
from myoctl.daemon.notify import Notifier
from myoctl.daemon.publisher import Publisher
from myoctl.daemon.reader import Finished, Reader
from myoctl.daemon.settings import DaemonSettings
from myoctl.daemon.store import Store
from myoctl.daemon.tuner import Tuner
from myoctl.decoder import Decoder
from myoctl.drivers.source import DEAD_S, Source
from myoctl.errors import InputError

log = logging.getLogger(__name__)
CLOSE_S = 0.5  # for the device, so that the whole exit takes under a second


def serve(settings: DaemonSettings, picks: Sequence[int] | None) -> None:
    """Run until SIGINT, SIGTERM or the end of a replay."""
    control = places.control_path(settings.control)
    state = places.state_folder(settings.state, control)
    store, tuner = Store(state, settings.model), Tuner(state, settings)
    decoder = _first_decoder(settings, store, tuner)
    model = decoder.model
    budget_s, stale_s = settings.budget_ms / 1000, settings.stale_ms / 1000
    source = Source(settings.device, picks, model, dead_s=max(DEAD_S, 2 * stale_s))

    with ExitStack() as stack:
        publisher = stack.enter_context(closing(Publisher(settings)))
        notifier = stack.enter_context(closing(Notifier()))
        server = stack.enter_context(closing(ControlServer(control)))
        try:  # only now that the socket is ours, and with it the state
            store.activate(model, from_file=model.name == settings.model)
        except InputError as error:
            log.warning("%s Until then, `myoctl reload` will be refused.", error)
        tuner.note_settings()

        engine = Engine(decoder, budget_s, stale_s, time.monotonic)
        loop = Loop(engine, publisher, notifier, on_lock=store.save_lock)
        loop.engine.paused = store.pause_reason()
        commands = Commands(loop, store, tuner, source, settings)
        _handle_signals(loop, commands)
        reader = Reader(source, loop.post, loop.engine.slack)
        server.start(commands.handle)
        log.info("Model %s on %s, publishing on %s", model.id, source.name, publisher.endpoint)
        notifier.send("READY=1")
        try:
            loop.run(reader)
        finally:
            notifier.send("STOPPING=1")
            closed = reader.stop(CLOSE_S)
    log.info("Stopped")
    if not closed:
        os._exit(0)  # a thread that is still inside a vendor's library can abort Python's own exit


def _first_decoder(settings: DaemonSettings, store: Store, tuner: Tuner) -> Decoder:
    model, locked, tuning = store.first_model(settings.model), store.locked(), tuner.tuning
    if locked:  # it must start whatever is wrong, or nothing could unlock the limb
        model = store.model_that_unlocks(model, tuning.lock)
    elif settings.lock and settings.lock == tuning.lock:
        check_gesture(model, settings.lock, "lock with")
    decoder = warm_decoder(model, settings, tuning)
    if locked:
        decoder._lock.set(True)
    for warning in tuner.warnings(model, locked):
        log.warning("%s", warning)
    return decoder


def _handle_signals(loop: Loop, commands: Commands) -> None:
    def reload() -> None:
        with suppress(InputError):  # it has been logged
            commands.reload()

    def start_reload() -> None:
        threading.Thread(target=reload, daemon=True).start()

    signal.signal(signal.SIGINT, lambda *_: loop.post(Finished()))
    signal.signal(signal.SIGTERM, lambda *_: loop.post(Finished()))
    signal.signal(signal.SIGHUP, lambda *_: loop.post(start_reload))
