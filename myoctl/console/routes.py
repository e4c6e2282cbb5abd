"""The five routes. Every request passes the guard first."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import TypeVar

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from myoctl.base.errors import DaemonUnreachable, InputError
from myoctl.console import requests
from myoctl.console.data_folder import DataFolder
from myoctl.console.dispatcher import Dispatcher
from myoctl.console.guard import HEADERS, Allowance, Guard
from myoctl.console.trials.results import decisions_csv, trials_csv
from myoctl.console.viewers import Viewers
from myoctl.console.words import for_page
from myoctl.reports.page import POLICY

T = TypeVar("T")
STATIC = Path(__file__).with_name("static")
TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
}
MAX_REQUEST = 8192
REQUESTS_A_SECOND, MAX_WAITING = 30, 16


class Routes:
    def __init__(
        self, guard: Guard, dispatcher: Dispatcher, viewers: Viewers, data_folder: DataFolder
    ) -> None:
        self._guard, self._dispatcher, self._viewers, self._data_folder = (
            guard,
            dispatcher,
            viewers,
            data_folder,
        )
        # Read once, so that a page and its console are of one release even during an upgrade.
        self._static = {p.name: p.read_bytes() for p in STATIC.iterdir() if p.suffix in TYPES}
        self._allowance, self._waiting = Allowance(REQUESTS_A_SECOND), 0
        # Each keeps its order. A Stop waits for nothing, and steering for nothing slow.
        self._stopping, self._steering, self._working = (ThreadPoolExecutor(1) for _ in range(3))

    def application(self) -> web.Application:
        @web.middleware
        async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
            self._guard.check(request)
            return await handler(request)

        app = web.Application(middlewares=[guarded], client_max_size=MAX_REQUEST)
        app.on_response_prepare.append(_add_headers)
        app.router.add_get("/", self._page)
        app.router.add_get("/static/{name}", self._asset)
        app.router.add_get("/live", self._viewers.serve, allow_head=False)
        app.router.add_post("/do", self._do)
        app.router.add_get("/files/{name:.+}", self._download)
        return app

    async def _page(self, request: web.Request) -> web.Response:
        response = self._static_file("index.html")
        self._guard.remember(response)
        return response

    async def _asset(self, request: web.Request) -> web.Response:
        return self._static_file(request.match_info["name"])

    def _static_file(self, name: str) -> web.Response:
        if name not in self._static:
            raise web.HTTPNotFound()
        kind = TYPES[Path(name).suffix]
        return web.Response(body=self._static[name], content_type=kind, charset="utf-8")

    async def _do(self, request: web.Request) -> web.Response:
        try:
            asked = msgspec.json.decode(await request.read(), type=requests.AnyRequest)
        except (msgspec.MsgspecError, UnicodeError, RecursionError) as error:
            raise web.HTTPBadRequest(text=f"The console cannot do that: {error}.") from None
        if isinstance(asked, requests.Stop):
            lane = self._stopping
        else:
            self._limit()
            lane = self._steering if isinstance(asked, requests.Steer) else self._working
        silence = partial(self._viewers.silence, asked.page)
        work = partial(self._dispatcher.handle, asked, silence, self._dispatcher.stops)
        answer = msgspec.json.encode(await self._run(lane, work))
        return web.Response(body=answer, content_type="application/json")

    async def _run(self, lane: ThreadPoolExecutor, work: Callable[[], T]) -> T:
        self._waiting += 1
        try:
            return await asyncio.wrap_future(lane.submit(work))
        except InputError as error:
            raise web.HTTPConflict(text=for_page(error)) from None
        except DaemonUnreachable as error:
            raise web.HTTPBadGateway(text=for_page(error)) from None
        finally:
            self._waiting -= 1

    async def _download(self, request: web.Request) -> web.StreamResponse:
        self._limit()
        name = request.match_info["name"]
        saved_as = name.partition("/")[2].replace("/", "-") or name
        headers = {"Content-Disposition": f'attachment; filename="myoctl-{saved_as}"'}
        if made := await self._run(self._working, partial(self._made, name)):
            kind = "text/csv" if name.endswith(".csv") else "application/octet-stream"
            return web.Response(body=made, headers=headers, content_type=kind)
        if not (path := self._data_folder.offered(name)):
            raise web.HTTPNotFound(text="There is no such file.")
        if path.suffix == ".html":  # shown in the page, but with none of the page's rights
            policy = f"{POLICY}; sandbox; frame-ancestors 'self'"
            return web.FileResponse(path, headers={"Content-Security-Policy": policy})
        headers["Content-Type"] = "application/octet-stream"
        return web.FileResponse(path, headers=headers)

    def _made(self, name: str) -> bytes | None:
        """What is made on request, and is no file in the data folder."""
        if name == "in-use.onnx":
            return self._dispatcher.model_in_use().data
        if name == "trials.csv":
            return trials_csv(self._data_folder.results().values())
        result = name.endswith(".csv") and self._data_folder.result(f"{name[:-4]}.json")
        return decisions_csv(result) if result else None

    def _limit(self) -> None:
        if self._waiting >= MAX_WAITING or not self._allowance.take():
            raise web.HTTPTooManyRequests(text="Too many requests at once. Try again.")


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    for name, value in HEADERS.items():
        response.headers.setdefault(name, value)
    response.headers["Server"] = "myoctl"
