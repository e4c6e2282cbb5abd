"""The socket that decisions go out on."""

import errno

import zmq

from myoctl.client import DEFAULT_ENDPOINT
from myoctl.decision import Decision
from myoctl.errors import InputError

LINGER_MS = 200  # lets `stopping` out, but a stuck subscriber cannot hold up the exit


class Publisher:
    def __init__(self, endpoint: str) -> None:
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.PUB)
        self._socket.linger = LINGER_MS
        try:
            self._socket.bind(endpoint)
        except zmq.ZMQError as error:
            self.close()
            if error.errno == errno.EADDRINUSE:
                raise InputError(
                    f"{endpoint} is in use. Stop the other daemon, or choose another --publish."
                ) from None
            raise InputError(
                f"Cannot publish on {endpoint}: {zmq.strerror(error.errno or 0)}. "
                f"Give --publish an endpoint like {DEFAULT_ENDPOINT}."
            ) from None
        self.endpoint = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def send(self, decision: Decision) -> None:
        self._socket.send(decision.to_json().encode())

    def close(self) -> None:
        self._socket.close()
        self._context.term()
