"""What a controller imports. It needs pyzmq and nothing else."""

import math
import os
import time
from collections.abc import Iterator
from typing import Self

import zmq

from myoctl.decision import Decision
from myoctl.errors import InputError
from myoctl.keys import read_public_key, read_secret_key

DEFAULT_ENDPOINT = "tcp://127.0.0.1:5750"
DRAIN_S = 0.02  # after a suspension, old messages may still be coming out of the kernel
MAX_MESSAGE = 1 << 20


class Subscriber:
    """Gives the daemon's newest decision, or a stop if there is no fresh one.

    After `kill -9` nothing else stops the limb. It may be made before the daemon starts, and
    reconnects by itself.
    """

    def __init__(
        self,
        endpoint: str = DEFAULT_ENDPOINT,
        *,
        stale_ms: float = 300.0,
        newest_only: bool = True,
        key: str | os.PathLike[str] | None = None,
        server_key: str | os.PathLike[str] | None = None,
    ) -> None:
        """`newest_only=False` gives every message, however old: for logging, never for control."""
        if not 0 < stale_ms < math.inf:
            raise InputError(f"stale_ms cannot be {stale_ms!r}. Give a number above 0.")
        if (key is None) != (server_key is None):
            raise InputError(
                "CURVE needs both this client's secret key and the daemon's public one."
            )
        options = {zmq.LINGER: 0, zmq.MAXMSGSIZE: MAX_MESSAGE, zmq.IPV6: "[" in endpoint}
        options[zmq.CONFLATE] = newest_only  # a low high-water mark would keep the oldest
        keys = {}
        if key is not None and server_key is not None:
            keys[zmq.CURVE_PUBLICKEY], keys[zmq.CURVE_SECRETKEY] = read_secret_key(key)
            keys[zmq.CURVE_SERVERKEY] = read_public_key(server_key)
        self._stale_s, self._newest_only = stale_ms / 1000, newest_only
        self._socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.SUB)
        for option, value in [*options.items(), *keys.items(), (zmq.SUBSCRIBE, b"")]:
            self._socket.set(option, value)
        try:
            self._socket.connect(endpoint)
        except zmq.ZMQError:
            self.close()
            raise InputError(
                f"{endpoint!r} is not an endpoint. Write it like {DEFAULT_ENDPOINT}."
            ) from None
        self._decision = _stop()
        self._expires = self._trust_from = -math.inf
        self._seen_empty = time.monotonic()

    def receive(self) -> Decision:
        """Wait for the next decision. When the last one goes stale first, give a stop."""
        now = time.monotonic()
        deadline = self._expires if self._expires > now else now + self._stale_s
        return self._decision if self._wait(deadline) else _stop()

    def latest(self) -> Decision:
        """The decision in force, without waiting. For a loop that runs faster than `stale_ms`."""
        self._wait(-math.inf)
        return self._decision if time.monotonic() < self._expires else _stop()

    def __iter__(self) -> Iterator[Decision]:
        while True:
            yield self.receive()

    def close(self) -> None:
        self._socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _wait(self, deadline: float) -> bool:
        """ZeroMQ does not say when a message came. It was after the queue was last seen empty, so
        its age is counted from then, and one that waited for a slow or suspended reader is dropped.
        """
        while True:
            began = time.monotonic()
            wait_s = min(max(deadline - began, 0), self._stale_s / 10)
            earliest, self._seen_empty = self._seen_empty, began
            if began - earliest > self._stale_s:
                self._trust_from = began + DRAIN_S
            if self._socket.poll(math.ceil(1000 * wait_s)):
                message, expires = self._socket.recv(), earliest + self._stale_s
                if not self._newest_only:
                    expires = time.monotonic() + self._stale_s
                if not self._newest_only or self._trust_from < time.monotonic() < expires:
                    self._decision, self._expires = _parse(message), expires
                    return True
            else:
                self._seen_empty = began + wait_s
            if time.monotonic() >= deadline:
                return False


def _stop() -> Decision:
    return Decision(state="no_signal", seq=-1)


def _parse(message: bytes) -> Decision:
    try:
        return Decision.from_json(message)
    except (ValueError, TypeError):  # something else publishes on this port
        return _stop()
