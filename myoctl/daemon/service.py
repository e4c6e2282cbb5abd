"""Putting the daemon together, and taking it apart."""

import logging
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial

from myoctl.base import clock
from myoctl.base.errors import InputError
from myoctl.daemon import places, spool
from myoctl.daemon.commands import Commands, warm_decoder
from myoctl.daemon.control import ControlServer
from myoctl.daemon.engine import Engine
from myoctl.daemon.hangup import Hangup
from myoctl.daemon.loop import Loop
from myoctl.daemon.notify import Notifier
from myoctl.daemon.publisher import Publisher
from myoctl.daemon.reader import Finished, Reader
from myoctl.daemon.settings import DaemonSettings
from myoctl.daemon.store import Store
from myoctl.daemon.tuner import Tuner
from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.tuning import check_gesture
from myoctl.drivers.source import DEAD_S, Source

log = logging.getLogger(__name__)
CLOSE_S = 0.5  # for the device, so that the whole exit takes under a second
EXIT_S = 4  # after which the process is killed, should a dead thread hold up the clean-up


def serve(settings: DaemonSettings, picks: Sequence[int] | None) -> None:
    """Run until SIGINT, SIGTERM, a closed terminal or the end of a replay."""
    hangup = Hangup()
    control = places.control_path(settings.control)
    state = places.state_folder(settings.state, control)

    with ExitStack() as stack:
        stack.callback(signal.alarm, 0)
        state_lock = stack.enter_context(closing(places.StateLock(state)))  # before it is read
        store, tuner = Store(state, settings.model), Tuner(state, settings)
        decoder = _first_decoder(settings, store, tuner)
        model = decoder.model
        budget_s, stale_s = settings.budget_ms / 1000, settings.stale_ms / 1000
        source = Source(settings.device, picks, model, dead_s=max(DEAD_S, 2 * stale_s))

        publisher = stack.enter_context(closing(Publisher(settings)))
        notifier = stack.enter_context(closing(Notifier()))
        server = stack.enter_context(closing(ControlServer(control)))
        state_lock.check()  # last, since another --control brings another state with it
        try:
            store.activate(model, from_file=model.name == settings.model)
        except InputError as error:
            log.warning("%s Until then, `myoctl reload` will be refused.", error)
        tuner.note_settings()

        engine = Engine(decoder, budget_s, stale_s, clock.now)
        loop = Loop(engine, publisher, notifier, on_lock=store.save_lock)
        loop.engine.paused = store.pause_reason()
        commands = Commands(loop, store, tuner, source, settings)
        _handle_signals(loop, commands, hangup)
        stack.enter_context(_ended_by_any_threads_error(loop))
        reader = Reader(source, loop.post, loop.engine.slack)
        server.start(commands.handle)
        loop.guards += [
            partial(_mind_threads, loop, [*publisher.threads, reader.thread, server.thread]),
            partial(_mind_state, state_lock, store, tuner, engine),
            publisher.restore,
        ]
        log.info("Model %s on %s, publishing on %s", model.id, source.name, publisher.endpoint)
        notifier.send("READY=1")
        try:
            loop.run(reader)
        finally:
            signal.alarm(EXIT_S)
            notifier.send("STOPPING=1")
            closed = reader.stop(CLOSE_S)
    log.info("Stopped")
    if not closed:
        spool.drain()
        os._exit(0)  # a thread that is still inside a vendor's library can abort Python's own exit


def _first_decoder(settings: DaemonSettings, store: Store, tuner: Tuner) -> StreamDecoder:
    model, locked, tuning = store.first_model(settings.model), store.locked(), tuner.tuning
    if locked:  # it must start whatever is wrong, or nothing could unlock the limb
        model = store.model_that_unlocks(model, tuning.lock)
    elif settings.lock and settings.lock == tuning.lock:
        check_gesture(model, settings.lock, "lock with")
    decoder = warm_decoder(model, settings, tuning)
    if locked:
        decoder.lock.set(True)
    for warning in tuner.warnings(model, locked):
        log.warning("%s", warning)
    return decoder


@contextmanager
def _ended_by_any_threads_error(loop: Loop) -> Iterator[None]:
    def end(death: threading.ExceptHookArgs) -> None:
        error = death.exc_value
        if not isinstance(error, InputError):
            name = death.thread.name if death.thread else "unknown"
            error = RuntimeError(f"the {name} thread died of {error!r}, so the daemon has stopped")
            error.__cause__ = death.exc_value
        loop.post(Finished(error))

    before, threading.excepthook = threading.excepthook, end
    try:
        yield
    finally:
        threading.excepthook = before


def _mind_threads(loop: Loop, threads: list[threading.Thread]) -> None:
    """For one that ends with no error. It is posted, since the thread's own last word is better."""
    for thread in threads:
        if not thread.is_alive():
            problem = f"the {thread.name} thread has ended, so the daemon has stopped"
            loop.post(Finished(RuntimeError(problem)))


def _mind_state(lock: places.StateLock, store: Store, tuner: Tuner, engine: Engine) -> None:
    """If the state folder is removed, a restart must still not set the limb moving."""
    if not lock.watch.lost():
        return
    lock.take()
    lock.check()
    try:
        if engine.locked:
            store.save_lock(True)
        if engine.paused is not None:
            store.save_pause(engine.paused)
        tuner.save_again()
        log.warning("The state folder was removed. Any pause, lock and tuning are saved again.")
    except InputError as error:
        log.warning("The state folder was removed, and a restart will forget it: %s", error)


def _handle_signals(loop: Loop, commands: Commands, hangup: Hangup) -> None:
    def reload() -> None:
        with suppress(InputError):  # it has been logged
            commands.reload()

    def answer_hangup() -> None:
        meaning = hangup.meaning()
        if meaning == "end":
            log.info("The terminal has closed")
            loop.post(Finished())
        elif meaning == "reload":
            threading.Thread(target=reload, name="reload", daemon=True).start()

    signal.signal(signal.SIGINT, lambda *_: loop.post(Finished()))
    signal.signal(signal.SIGTERM, lambda *_: loop.post(Finished()))
    hangup.wake = lambda: loop.post(answer_hangup)
    loop.guards.append(answer_hangup)
