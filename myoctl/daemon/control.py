"""The control socket, both ends: one line of JSON each way, on a Unix socket."""

import json
import logging
import os
import select
import socket
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import msgspec

from myoctl.base.errors import DaemonUnreachable, InputError, message_of
from myoctl.base.wording import Option, Remedy, from_json, to_json
from myoctl.daemon.places import Watch, claim, how_to_start, lock_of

log = logging.getLogger(__name__)
MAX_REQUEST, MAX_MODEL = 4096, 64_000_000
MAX_CLIENTS = 32
CLIENT_S = 5.0
LOOK_S = 0.25  # between looks at the socket's path
MAX_FAILURES = 8  # to accept, in a row, after which no pause can be expected to get through
NOT_UNDERSTOOD = ("No command ", "Send one line of JSON")  # as every release answers
OLDER = " If myoctl was upgraded while the daemon ran, restart the daemon."
Reply = dict[str, Any]


class Request(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """Defaults are not sent, so a daemon from before an upgrade can still be paused."""

    command: str
    reason: str = ""
    size: int = 0  # bytes of a model that follow the line
    change: dict[str, Any] = {}  # for `tune`: the keys of `tuner.Change`


class ControlServer:
    """Each client gets a thread, so that none can hold up another, or the loop."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._unheard: deque[socket.socket] = deque()
        self._closed, self._changing = threading.Event(), threading.Lock()
        self._listen(parents=False)

    def _listen(self, parents: bool) -> None:
        path = self._path
        with ExitStack() as resources:
            resources.enter_context(claim(path, Option("control"), parents))
            self._socket = resources.enter_context(socket.socket(socket.AF_UNIX))
            os.fchmod(self._socket.fileno(), 0o660)  # so that it is never open to others
            try:
                self._socket.bind(str(path))
                resources.callback(_remove_if_ours, path, Watch(path))
                path.chmod(0o660)
            except OSError as error:
                raise InputError(
                    f"Cannot create {path}: {error}."
                    + Remedy("Choose another " + Option("control"))
                ) from None
            self._socket.listen(4 * MAX_CLIENTS)
            self._socket.settimeout(LOOK_S)
            self._watch, self._resources = Watch(path, lock_of(path)), resources.pop_all()

    def start(self, handle: Callable[[Request, bytes], Iterator[Reply]]) -> None:
        self._handle = handle
        self.thread = threading.Thread(target=self._accept, name="control", daemon=True)
        self.thread.start()

    def close(self) -> None:
        with self._changing:
            self._closed.set()
            self._resources.close()

    def _restore(self) -> None:
        with self._changing:
            if self._closed.is_set() or not self._watch.lost():
                return
            self._resources.close()
            try:
                self._listen(parents=True)
            except InputError as error:
                raise InputError(
                    "The control socket is gone, so the limb could not be paused. "
                    + message_of(error)
                ) from None
        log.warning("%s was removed, and has been put back.", self._path)

    def _accept(self) -> None:
        """It raises, which ends the daemon, rather than leave a limb that cannot be paused."""
        failures = 0
        while not self._closed.is_set():
            self._restore()
            try:
                client, _ = self._socket.accept()
            except TimeoutError:
                continue
            except OSError:
                if (failures := failures + 1) > MAX_FAILURES:
                    raise
                self._closed.wait(LOOK_S)
                continue
            failures = 0
            self._unheard.append(client)
            if len(self._unheard) > MAX_CLIENTS:  # those that say nothing make room
                with suppress(OSError, IndexError):
                    self._unheard.popleft().shutdown(socket.SHUT_RDWR)
            threading.Thread(target=self._serve, args=[client], name="client", daemon=True).start()

    def _serve(self, client: socket.socket) -> None:
        with suppress(OSError), client:
            client.settimeout(CLIENT_S)
            request = None
            try:
                request, model = self._hear(client)
                if request.command != "pause" and _has_left(client):
                    return  # it was told that this failed, and may have asked for a pause since
                for reply in self._handle(request, model):
                    client.sendall(msgspec.json.encode(reply) + b"\n")
                    if request.command == "bar_resume":  # it lasts for as long as its connection
                        _has_left(client, wait=True)
            except InputError as error:
                refusal = {"error": str(error), "error_parts": to_json(message_of(error))}
                client.sendall(json.dumps(refusal).encode() + b"\n")
            except OSError:
                raise
            except Exception as error:
                if request and request.command == "pause":
                    raise  # the only other way to stop the limb is to end
                log.warning("A command failed: %r", error)
                client.sendall(json.dumps({"error": f"It failed: {error!r}."}).encode() + b"\n")

    def _hear(self, client: socket.socket) -> tuple[Request, bytes]:
        try:
            with client.makefile("rb") as file:
                line = file.readline(MAX_REQUEST)
                request = msgspec.json.decode(line if line.endswith(b"\n") else b"", type=Request)
                if not 0 <= request.size <= MAX_MODEL:
                    raise InputError(f"The limit on a model is {MAX_MODEL:,} bytes.")
                return request, file.read(request.size)
        except (msgspec.MsgspecError, UnicodeError, RecursionError):
            raise InputError('Send one line of JSON, like {"command":"status"}.') from None
        finally:
            with suppress(ValueError):
                self._unheard.remove(client)


def _has_left(client: socket.socket, wait: bool = False) -> bool:
    poller = select.poll()
    poller.register(client, select.POLLHUP)
    return bool(poller.poll(None if wait else 0))


def _remove_if_ours(path: Path, watch: Watch) -> None:
    if watch.intact():
        with suppress(OSError):
            path.unlink()


def ask(
    path: Path,
    command: str,
    reason: str = "",
    model: bytes = b"",
    change: dict[str, Any] | None = None,
) -> Reply:
    """Raises `InputError` if the daemon refuses, and `DaemonUnreachable` if there is none."""
    patience = 30.0 if command in ("reload", "rollback", "tune", "usage") else 3.0
    request = Request(command, reason, len(model), change or {})
    with closing(replies(path, request, model, patience)) as answers:
        return next(answers)


@contextmanager
def resume_barred(path: Path, what: str) -> Iterator[None]:
    """While `what` asks the wearer for gestures, nobody can end a pause. The bar goes with this
    process, so a crash strands no one. Pause inside it, or a resume could come between the two."""
    with closing(replies(path, Request("bar_resume", what))) as answers:
        with suppress(InputError):  # a daemon from before an upgrade knows no such command
            next(answers)
        yield


def replies(
    path: Path, request: Request, model: bytes = b"", patience: float = 3.0
) -> Generator[Reply, None, None]:
    try:
        with socket.socket(socket.AF_UNIX) as connection, connection.makefile("rb") as file:
            connection.settimeout(patience)
            connection.connect(str(path))
            connection.sendall(msgspec.json.encode(request) + b"\n" + model)
            while (line := file.readline()).endswith(b"\n"):
                reply = json.loads(line)
                if "error" in reply:
                    is_unknown = reply["error"].startswith(NOT_UNDERSTOOD)
                    message = from_json(reply.get("error_parts", [reply["error"]]))
                    raise InputError(message + OLDER * is_unknown)
                yield reply
        problem = "has hung up." + Remedy("Check that it still runs")
    except PermissionError:
        problem = "is closed to this user." + Remedy(
            "Join its group, usually myoctl, and log in again"
        )
    except TimeoutError:
        problem = "does not answer." + Remedy("Check that it is not suspended")
    except (OSError, json.JSONDecodeError):
        problem = "is not running." + Remedy(
            "Start it with " + how_to_start(path), "name its " + Option("control")
        )
    raise DaemonUnreachable(f"The daemon at {path} " + problem)
