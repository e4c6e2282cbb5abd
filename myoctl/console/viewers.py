"""The open pages. Each gets frames only as fast as it answers them, so none can hold up another,
and no old frames pile up on the way to a phone.

A page answers each frame with the time by its own clock, and each frame carries the last such time
back. The page then knows that the frame is newer than that, however slow the link has been.
"""

import asyncio
import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import msgspec
from aiohttp import WSCloseCode, WSMsgType, web

from myoctl.console.guard import Allowance
from myoctl.console.live_signal import LiveSignal
from myoctl.console.scope import Scope

FRAME_S = 0.04
UNANSWERED = 6  # frames, so that a round trip of 240 ms costs none
MAX_VIEWERS = 8
DROPPED_S = 15.0  # of silence
Parts = Callable[[], dict[str, Any]]


class Viewer:
    def __init__(self, socket: web.WebSocketResponse, parts: Parts, live: LiveSignal) -> None:
        self.socket, self._parts, self._live = socket, parts, live
        self.heard = time.monotonic()
        self._echo, self._unanswered = 0.0, 0
        self._answered = asyncio.Event()
        self._sent: dict[str, bytes] = {}
        self._scope: Scope | None = None
        self._columns = 0

    async def listen(self) -> None:
        allowance = Allowance(4 / FRAME_S)
        while True:
            message = await self.socket.receive(DROPPED_S)
            if message.type != WSMsgType.TEXT or not allowance.take():
                return
            self._echo = msgspec.json.decode(message.data, type=float)
            self.heard, self._unanswered = time.monotonic(), max(self._unanswered - 1, 0)
            self._answered.set()

    async def send(self) -> None:
        await self._answered.wait()
        due = time.monotonic()
        while True:
            while self._unanswered >= UNANSWERED:
                self._answered.clear()
                await self._answered.wait()
            self._unanswered += 1
            await self.socket.send_frame(self._frame(), WSMsgType.TEXT)
            due = max(due + FRAME_S, time.monotonic())
            await asyncio.sleep(due - time.monotonic())

    def _frame(self) -> bytes:
        """Only the parts that have changed since this page's last."""
        parts = {name: msgspec.json.encode(part) for name, part in self._parts().items()}
        changed = {name: msgspec.Raw(v) for name, v in parts.items() if v != self._sent.get(name)}
        self._sent, columns = parts, b""
        if (scope := self._live.scope) is not self._scope:
            self._scope, self._columns = scope, 0
        if scope:
            columns, self._columns = scope.since(self._columns)
        return msgspec.json.encode({"echo": self._echo, "columns": columns, "parts": changed})


class Viewers:
    def __init__(self, parts: Parts, live: LiveSignal, wanted: threading.Event) -> None:
        """`wanted` is set while any page is open. With none, the daemon is asked nothing."""
        self._parts, self._live, self._wanted = parts, live, wanted
        self._open: dict[str, Viewer] = {}

    def silence(self, page: str) -> float:
        viewer = self._open.get(page)
        return time.monotonic() - viewer.heard if viewer else math.inf

    async def serve(self, request: web.Request) -> web.StreamResponse:
        socket = web.WebSocketResponse(max_msg_size=64, compress=False, timeout=1)
        page = request.query.get("page", "")[:64] or str(id(socket))
        if len(self._open) >= MAX_VIEWERS or page in self._open:
            raise web.HTTPServiceUnavailable(text="Too many pages are open. Close one.")
        if not socket.can_prepare(request):
            raise web.HTTPBadRequest(text="This is for a WebSocket.")
        self._open[page] = viewer = Viewer(socket, self._parts, self._live)
        tasks = []
        try:
            await socket.prepare(request)
            self._wanted.set()
            tasks = [asyncio.create_task(each) for each in (viewer.listen(), viewer.send())]
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                with suppress(TimeoutError, ConnectionError, msgspec.MsgspecError):
                    task.result()
        finally:
            for task in tasks:
                task.cancel()
            del self._open[page]
            if not self._open:
                self._wanted.clear()
        await socket.close(drain=False)
        return socket

    async def close(self) -> None:
        sockets = [viewer.socket for viewer in self._open.values() if viewer.socket.prepared]
        await asyncio.gather(*(s.close(code=WSCloseCode.GOING_AWAY, drain=False) for s in sockets))
