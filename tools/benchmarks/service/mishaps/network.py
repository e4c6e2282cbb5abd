"""What stands in for ZeroMQ under the real `Subscriber`: one conflating connection."""

from collections import deque
from collections.abc import Mapping
from types import SimpleNamespace

from benchmarks.service.mishaps.plans import Mishap

DRAIN_S = 0.07  # between two messages of a backlog, which were sent 0.1 s apart


class Inbox:
    def __init__(self) -> None:
        self.newest: bytes | None = None

    def recv(self) -> bytes | None:
        newest, self.newest = self.newest, None
        return newest

    recv_multipart = recv


class Network:
    def __init__(self) -> None:
        self._next = 0.0
        self.connect()

    def connect(self, *_: object) -> "Network":
        """In the place of `client._Link`. A new connection leaves all that was on its way."""
        self.messages, self.handshakes = Inbox(), Inbox()
        self.poller = SimpleNamespace(poll=self._poll)
        self._on_the_way: deque[bytes] = deque()
        self._publisher: object = None
        return self

    def close(self) -> None:
        self._publisher = None

    def _poll(self, _timeout_ms: int) -> list[tuple[Inbox, int]]:
        return [(inbox, 1) for inbox in (self.handshakes, self.messages) if inbox.newest]

    def send(self, publisher: object, message: bytes) -> None:
        if publisher is self._publisher:
            self._on_the_way.append(message)

    def carry(self, now: float, publisher: object, active: Mapping[str, Mishap]) -> None:
        """`publisher` is the daemon that could be connected to now, if any."""
        if "network cut" in active:
            self.connect_later()
        elif "network held" in active:
            self._next = now
        elif self._on_the_way:
            if now >= self._next:
                self.messages.newest = self._on_the_way.popleft()
                self._next = now + DRAIN_S * bool(self._on_the_way)
        elif publisher and publisher is not self._publisher:
            self._publisher, self.handshakes.newest = publisher, b"made"

    def connect_later(self) -> None:
        self._on_the_way.clear()
        self._publisher = None
