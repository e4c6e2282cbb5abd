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
from myoctl.console.desk import Desk
from myoctl.console.guard import Guard
from myoctl.console.routes import Routes
from myoctl.console.shelf import Shelf
from myoctl.console.tap import Tap
from myoctl.console.viewers import Viewers
from myoctl.console.watcher import Watcher

log = logging.getLogger(__name__)
LOOK_S = 0.5
CLOSE_S = 3.0  # for a calibration to close its recording


def serve(
    control: Path,
    address: Address,
    listener: socket.socket,
    shelf: Shelf,
    token: str,
    goes_on: Callable[[], bool] = lambda: True,
) -> None:
    """Run until SIGINT or SIGTERM. It leaves the daemon as it is, paused or not."""
    wanted = threading.Event()
    watcher = Watcher(control, wanted)
    tap = Tap(watcher, wanted)
    desk = Desk(watcher, tap, shelf)
    guard = Guard(address, listener.getsockname()[1], token)

    def parts() -> dict[str, Any]:
        scope, activity = tap.scope, desk.activity
        return {
            "now": view.now(watcher, tap),
            "about": view.about(watcher.status, tap),
            "spectrum": scope.spectrum if scope else None,
            "activity": activity.view if activity else None,
            "desk": {"stops": desk.stops, "unfinished": bool(desk.unfinished)},
        }

    viewers = Viewers(parts, tap, wanted)
    threads = [threading.Thread(target=each.run, daemon=True) for each in (watcher, tap)]

    async def run() -> None:
        ending = asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, ending.set)
        app = Routes(guard, desk, viewers, shelf).application()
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
        if desk.activity:
            desk.activity.interrupt("The console has ended.")
            desk.activity.join(CLOSE_S)


def _is_our_fault(record: logging.LogRecord) -> bool:
    """Anyone can send a broken request, and that must not fill the log."""
    error = record.exc_info[1] if record.exc_info else None
    if error:
        record.msg, record.args = "A request failed: %r", (error,)
    return not isinstance(error, HttpProcessingError | ConnectionError)
