"""Putting the daemon together, and taking it apart."""

import faulthandler
import logging
import os
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial

from myoctl.base import clock
from myoctl.base.errors import InputError, message_of
from myoctl.base.notifier import Notifier
from myoctl.base.wording import Command
from myoctl.daemon import heap, places, spool
from myoctl.daemon.black_box import BlackBox
from myoctl.daemon.commands import Commands
from myoctl.daemon.control import ControlServer
from myoctl.daemon.engine import Engine
from myoctl.daemon.hangup import Hangup
from myoctl.daemon.loop import Loop
from myoctl.daemon.models import Models, first_engine
from myoctl.daemon.publisher import Publisher
from myoctl.daemon.reader import Finished, Reader
from myoctl.daemon.restart import Passing
from myoctl.daemon.settings import DaemonSettings
from myoctl.daemon.store import Store
from myoctl.daemon.tuner import Tuner
from myoctl.daemon.usage import Usage
from myoctl.daemon.views import Views
from myoctl.daemon.waiting import Waiting
from myoctl.drivers.first_source import FirstSource
from myoctl.drivers.source import DEAD_S, Source
from myoctl.model.file import FrozenModel

log = logging.getLogger(__name__)
CLOSE_S = 0.5  # for the device, so that the whole exit takes under a second
EXIT_S = 4  # after which the process is killed, should a dead thread hold up the clean-up


def serve(settings: DaemonSettings, picks: Sequence[int] | None) -> None:
    """Run until SIGINT, SIGTERM, a closed terminal or the end of a replay."""
    hangup = Hangup()
    heap.fix_thresholds()
    with suppress(OSError, ValueError):
        faulthandler.enable(2)  # the watchdog's SIGABRT then shows where each thread was
    control = places.control_path(settings.control)
    state = places.state_folder(settings.state, control)

    with ExitStack() as stack:
        stack.callback(signal.alarm, 0)
        state_lock = stack.enter_context(closing(places.StateLock(state)))  # before it is read
        store, tuner = Store(state, settings.model), Tuner(state, settings)
        engine = _engine(settings, store, tuner)
        model = engine.decoder.model if isinstance(engine, Engine) else None
        stale_s = settings.stale_ms / 1000
        source = (Source if model else FirstSource)(
            settings.device, picks, model, settings.rate, dead_s=max(DEAD_S, 2 * stale_s)
        )

        publisher = stack.enter_context(closing(Publisher(settings)))
        notifier = stack.enter_context(closing(Notifier()))
        server = stack.enter_context(closing(ControlServer(control)))
        state_lock.check()  # last, since another --control brings another state with it
        usage = stack.enter_context(closing(Usage(state, settings.usage)))
        if model:
            _keep(model, store, usage)
        tuner.note_settings()

        box = BlackBox(settings.snapshot_s, stale_s)
        loop = Loop(engine, publisher, notifier, box, usage, on_lock=store.save_lock)
        models = Models(loop, store, tuner, source, settings)
        views = Views(loop, store, tuner, source, settings)
        _handle_signals(loop, models, hangup)
        stack.enter_context(_ended_by_any_threads_error(loop))
        reader = Reader(source, loop.post, loop.slack)
        server.start(Commands(loop, store, source, models, views).handle)
        threads = [*publisher.threads, reader.thread, server.thread, usage.thread]
        loop.guards += [
            partial(_mind_threads, loop, threads),
            partial(_mind_state, state_lock, store, tuner, loop),
            publisher.restore,
        ]
        what = f"Model {model.id}" if model else f"No model yet ({settings.model} does not exist)"
        log.info("%s on %s, publishing on %s", what, source.name, publisher.endpoint)
        notifier.send("READY=1")
        try:
            loop.run(reader)
        except InputError as error:  # of the device or of a socket: the settings have passed
            raise Passing(message_of(error)) from None
        finally:
            signal.alarm(EXIT_S)
            notifier.send("STOPPING=1")
            closed = reader.stop(CLOSE_S)
    log.info("Stopped")
    if not closed:
        spool.drain()
        os._exit(0)  # a thread that is still inside a vendor's library can abort Python's own exit


def _engine(settings: DaemonSettings, store: Store, tuner: Tuner) -> Engine | Waiting:
    model, locked = store.first_model(settings.await_model), store.locked()
    engine: Engine | Waiting
    if model is None:
        engine = Waiting(settings.stale_ms / 1000, clock.now)
        engine.locked = locked
    else:
        if locked:
            model = store.model_that_unlocks(model, tuner.tuning.lock)
        if why := store.why_not_the_file(model):
            usual = settings.await_model and not os.path.lexists(store.model_path)
            level = logging.INFO if usual else logging.WARNING
            log.log(level, "Running the stored model %s, not the model file: %s.", model.id, why)
        engine = first_engine(model, settings, tuner, locked)
    engine.paused = store.pause_reason()
    return engine


def _keep(model: FrozenModel, store: Store, usage: Usage) -> None:
    before = store.index
    try:
        store.activate(model, from_file=store.why_not_the_file(model) is None)
    except InputError as error:
        log.warning("%s Until then, %s will be refused.", error, Command("reload"))
    if before and store.index and before.active != store.index.active:
        usage.note_calibration(time.time())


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


def _mind_state(lock: places.StateLock, store: Store, tuner: Tuner, loop: Loop) -> None:
    """If the state folder is removed, a restart must still not set the limb moving."""
    if not lock.watch.lost():
        return
    lock.take()
    lock.check()
    engine = loop.engine
    try:
        if engine.locked:
            store.save_lock(True)
        if engine.paused is not None:
            store.save_pause(engine.paused)
        tuner.save_again()
        if isinstance(engine, Engine):  # that may have been the only copy
            store.activate(engine.decoder.model, from_file=False)
        log.warning("The state folder was removed. Any pause, lock, tuning and model are back.")
    except InputError as error:
        log.warning("The state folder was removed, and a restart will forget it: %s", error)


def _handle_signals(loop: Loop, models: Models, hangup: Hangup) -> None:
    def reload() -> None:
        with suppress(InputError):  # it has been logged
            models.reload()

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
