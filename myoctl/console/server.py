"""Putting the console together, and taking it apart."""

import asyncio
import logging
import signal
import socket
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from aiohttp import web
from aiohttp.http_exceptions import HttpProcessingError

from myoctl.console import view
from myoctl.console.address import Address
from myoctl.console.data_folder import DataFolder
from myoctl.console.dispatcher import Dispatcher
from myoctl.console.guard import Guard
from myoctl.console.live_signal import LiveSignal
from myoctl.console.routes import Routes
from myoctl.console.viewers import Viewers
from myoctl.console.watcher import Watcher

log = logging.getLogger(__name__)
LOOK_S = 0.5
CLOSE_S = 3.0  # for a calibration to close its recording


def serve(
    control: Path,
    address: Address,
    listener: socket.socket,
    data_folder: DataFolder,
    token: str,
    goes_on: Callable[[], bool] = lambda: True,
) -> None:
    """Run until SIGINT or SIGTERM. It leaves the daemon as it is, paused or not."""
    wanted = threading.Event()
    watcher = Watcher(control, wanted)
    live = LiveSignal(watcher, wanted)
    dispatcher = Dispatcher(watcher, live, data_folder)
    guard = Guard(address, listener.getsockname()[1], token)

    def parts() -> dict[str, Any]:
        scope, activity, unmeant = live.scope, dispatcher.activity, dispatcher.unmeant
        return {
            "now": view.now(watcher, live),
            "about": view.about(watcher.status, live),
            "spectrum": scope.spectrum if scope else None,
            "activity": activity.view if activity else None,
            "desk": {
                "stops": dispatcher.stops,
                "unfinished": bool(dispatcher.unfinished),
                "unmeant": unmeant.view if unmeant else None,
            },
        }

    viewers = Viewers(parts, live, wanted)
    threads = [threading.Thread(target=each.run, daemon=True) for each in (watcher, live)]

    async def run() -> None:
        ending = asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, ending.set)
        app = Routes(guard, dispatcher, viewers, data_folder).application()
        # No access log: the first request has the token in it.
        runner = web.AppRunner(app, access_log=None, logger=log, shutdown_timeout=1)
        await runner.setup()
        assert runner.server
        try:
            await web.SockSite(runner, listener, ssl_context=address.tls).start()
            while goes_on() and not ending.is_set():
                if not all(thread.is_alive() for thread in threads):
                    raise RuntimeError("a thread of the console has died, so it has stopped")
                guard.make_room(runner.server.connections)
                await asyncio.sleep(LOOK_S)
        finally:
            await viewers.close()
            await runner.cleanup()

    log.addFilter(_is_our_fault)
    for thread in threads:
        thread.start()
    try:
        asyncio.run(run())
    finally:
        if dispatcher.activity:
            dispatcher.activity.interrupt("The console has ended.")
            dispatcher.activity.join(CLOSE_S)


def _is_our_fault(record: logging.LogRecord) -> bool:
    """Anyone can send a broken request, and that must not fill the log."""
    error = record.exc_info[1] if record.exc_info else None
    if error:
        record.msg, record.args = "A request failed: %r", (error,)
    return not isinstance(error, HttpProcessingError | ConnectionError)
