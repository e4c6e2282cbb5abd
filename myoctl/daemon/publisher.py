"""The socket that decisions go out on."""

import errno
import ipaddress
import logging
import threading
from contextlib import ExitStack, suppress
from pathlib import Path

import zmq

from myoctl.base.errors import InputError
from myoctl.base.wording import Command, Option, Remedy
from myoctl.client import DEFAULT_ENDPOINT
from myoctl.daemon.places import Watch, claim, lock_of
from myoctl.daemon.restart import Passing
from myoctl.daemon.settings import DaemonSettings
from myoctl.messages.decision import Decision
from myoctl.messages.keys import read_public_key, read_secret_key

log = logging.getLogger(__name__)
LINGER_MS = 200  # lets `stopping` out, but a stuck subscriber cannot hold up the exit
MAX_INBOUND = 4096  # subscribers send only handshakes


def is_local(endpoint: str) -> bool:
    scheme, _, address = endpoint.partition("://")
    host = address.rpartition(":")[0].strip("[]")
    with suppress(ValueError):
        return scheme == "ipc" or ipaddress.ip_address(host).is_loopback
    return host in ("localhost", "lo")


def check_access(settings: DaemonSettings) -> None:
    endpoint = settings.publish
    if not endpoint.startswith(("tcp://", "ipc://")):
        raise InputError(
            f"Cannot publish on {endpoint}."
            + Remedy("Give " + Option("publish") + f" one like {DEFAULT_ENDPOINT}")
        )
    keys = Option("curve-key") + " and " + Option("curve-clients")
    if bool(settings.curve_key) != bool(settings.curve_clients):
        raise InputError("CURVE needs both " + keys + "." + Remedy("See " + Command("keygen")))
    if not (is_local(endpoint) or settings.curve_key or settings.insecure):
        raise InputError(
            f"{endpoint} is open to other machines."
            + Remedy(
                "Give " + keys + " (see " + Command("keygen", Option("help")) + ")",
                Option("insecure") + " to publish to anyone",
            )
        )


class Publisher:
    def __init__(self, settings: DaemonSettings) -> None:
        check_access(settings)
        endpoint = settings.publish.replace("//localhost:", "//127.0.0.1:")
        is_file = endpoint.startswith("ipc://") and not endpoint.startswith("ipc://@")
        self._files = [Path(endpoint[6:]), lock_of(Path(endpoint[6:]))] if is_file else []
        self.threads: list[threading.Thread] = []
        with ExitStack() as self._resources:
            if self._files:
                self._lock = claim(self._files[0], Option("publish"))
                self._resources.callback(lambda: self._lock.close())
            context = zmq.Context()
            self._resources.callback(context.term)
            self._socket = self._resources.enter_context(context.socket(zmq.PUB))
            self._socket.linger, self._socket.maxmsgsize = LINGER_MS, MAX_INBOUND
            self._socket.ipv6 = "[" in endpoint
            if settings.curve_key:
                self._admit_only(context, Path(settings.curve_clients), settings.curve_key)
            self._bind(endpoint)
            self._resources = self._resources.pop_all()
        self.endpoint = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)
        self._watch = Watch(*self._files)

    def restore(self) -> None:
        """Put back an `ipc://` socket that was removed, or no controller could connect again."""
        if self._watch.lost():
            self._lock.close()
            self._lock = claim(self._files[0], Option("publish"), parents=True)
            self._bind(f"ipc://{self._files[0]}")  # to unbind first would cut off those connected
            self._watch = Watch(*self._files)
            log.warning("%s was removed, and has been put back.", self._files[0])

    def _admit_only(
        self, context: "zmq.Context[zmq.Socket[bytes]]", clients: Path, key: str
    ) -> None:
        """Encryption alone would admit anyone who knows the public key."""
        from zmq.auth.thread import ThreadAuthenticator

        allowed = {read_public_key(path) for path in clients.glob("*.key")}
        if not allowed:
            raise InputError(f"{clients} holds no *.key file. Put each client's public key there.")
        self._socket.curve_publickey, self._socket.curve_secretkey = read_secret_key(key)
        self._socket.curve_server = True
        doorman = ThreadAuthenticator(context)
        doorman.start()
        doorman.thread.name = "CURVE"
        self.threads.append(doorman.thread)
        self._resources.callback(doorman.stop)
        doorman.configure_curve_callback("*", _GuestList(allowed))

    def _bind(self, endpoint: str) -> None:
        try:
            self._socket.bind(endpoint)
        except zmq.ZMQError as error:
            if error.errno == errno.EADDRINUSE:
                raise Passing(
                    f"{endpoint} is in use."
                    + Remedy("Stop the other daemon", "choose another " + Option("publish"))
                ) from None
            no_network_yet = error.errno in (errno.EADDRNOTAVAIL, errno.ENODEV)
            raise (Passing if no_network_yet else InputError)(
                f"Cannot publish on {endpoint}: {zmq.strerror(error.errno or 0)}."
                + Remedy("Give " + Option("publish") + f" an endpoint like {DEFAULT_ENDPOINT}")
            ) from None

    def send(self, decision: Decision) -> bytes:
        message = decision.to_json().encode()
        self._socket.send(message)
        return message

    def close(self) -> None:
        self._resources.close()


class _GuestList:
    def __init__(self, keys: set[bytes]) -> None:
        self._keys = keys

    def callback(self, domain: str, key: bytes) -> bool:
        return key in self._keys
