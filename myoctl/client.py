"""What a controller imports. It needs pyzmq and nothing else."""

import math
from collections.abc import Iterator
from typing import Self

import zmq

from myoctl.decision import Decision
from myoctl.errors import InputError

DEFAULT_ENDPOINT = "tcp://127.0.0.1:5750"


class Subscriber:
    """Receives the daemon's newest decision, however slowly it is read.

    It may be made before the daemon starts, and reconnects by itself.
    """

    def __init__(
        self, endpoint: str = DEFAULT_ENDPOINT, *, stale_ms: float = 300.0, newest_only: bool = True
    ) -> None:
        """`newest_only=False` gives every message in order: for logging, never for control."""
        self._stale_ms = stale_ms
        self._socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.SUB)
        self._socket.set(zmq.CONFLATE, newest_only)  # a low high-water mark keeps the oldest
        self._socket.set(zmq.LINGER, 0)
        self._socket.subscribe(b"")
        try:
            self._socket.connect(endpoint)
        except zmq.ZMQError:
            self.close()
            raise InputError(
                f"{endpoint!r} is not an endpoint. Write it like {DEFAULT_ENDPOINT}."
            ) from None

    def receive(self) -> Decision:
        """Wait for a decision not yet returned. After `stale_ms` of silence, give a stop."""
        if self._socket.poll(math.ceil(self._stale_ms)):
            return Decision.from_json(self._socket.recv())
        return Decision(state="no_signal", seq=-1)

    def __iter__(self) -> Iterator[Decision]:
        while True:
            yield self.receive()

    def close(self) -> None:
        self._socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
