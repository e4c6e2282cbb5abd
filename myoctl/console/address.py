"""Where the console listens, and the link that leads there."""

import fcntl
import ipaddress
import socket
import ssl
import struct
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from myoctl.base.errors import InputError
from myoctl.base.wording import Option, Remedy

SIOCGIFADDR = 0x8915


@dataclass(frozen=True)
class Address:
    host: str
    port: int  # 0 for any that is free
    tls: ssl.SSLContext | None = None
    name: str = ""  # one more host name to answer to, which the link then has

    @property
    def scheme(self) -> str:
        return "https" if self.tls else "http"

    @property
    def is_loopback(self) -> bool:
        with suppress(ValueError):
            return ipaddress.ip_address(self.host).is_loopback
        return self.host == "localhost"

    @property
    def names(self) -> set[str]:
        """Beside the address that a request came to. Any other name may be a stranger's, which
        their DNS has pointed here."""
        own = socket.gethostname()
        usual = ["localhost"] if self.is_loopback else ["localhost", own, f"{own}.local"]
        return {name.lower() for name in [*usual, self.host, self.name] if name}

    def bind(self) -> socket.socket:
        family = socket.AF_INET6 if ":" in self.host else socket.AF_INET
        both = self.host == "::" and socket.has_dualstack_ipv6()
        try:
            return socket.create_server((self.host, self.port), family=family, dualstack_ipv6=both)
        except OSError as error:
            reason = (error.strerror or str(error)).partition(" (while")[0]
            raise InputError(
                f"Cannot listen on {self.host}:{self.port}: {reason}."
                + Remedy("Choose another " + Option("listen"))
            ) from None

    def link(self, port: int, token: str) -> str:
        host = self.name or (_own_address() if self.host in ("0.0.0.0", "::") else self.host)
        return f"{self.scheme}://{f'[{host}]' if ':' in host else host}:{port}/?token={token}"


def choose_address(
    listen: str, cert: Path | None, key: Path | None, insecure: bool, name: str = ""
) -> Address:
    host, _, port = listen.rpartition(":")
    host = host.removeprefix("[").removesuffix("]")
    plain = listen.isascii() and listen.isprintable() and "/" not in host
    if not (plain and host and port.isdecimal() and len(port) <= 5 and int(port) < 65536):
        raise InputError(
            Option("listen") + f" cannot be {listen!r}. Give HOST:PORT, as in 127.0.0.1:8750."
        )
    if not all(c.isascii() and (c.isalnum() or c in "-.") for c in name):
        raise InputError(
            Option("name") + f" cannot be {name!r}. Give a host name, as in arm.example.org."
        )
    address = Address(host, int(port), _tls(cert, key), name)
    if not (address.is_loopback or address.tls or insecure):
        raise InputError(
            f"{listen} is open to other machines."
            + Remedy(
                "Give " + Option("tls-cert") + " and " + Option("tls-key"),
                Option("insecure")
                + " to let anyone on the network read the token, and so move the limb",
            )
        )
    return address


def _tls(cert: Path | None, key: Path | None) -> ssl.SSLContext | None:
    if not (cert or key):
        return None
    if not (cert and key):
        raise InputError(
            "TLS needs both "
            + Option("tls-cert")
            + " and "
            + Option("tls-key")
            + "."
            + Remedy("Give the other too")
        )
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(cert, key, password="")  # never a prompt: a service has no terminal
    except OSError as error:
        reason = "they are no matching pair" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(
            f"Cannot use {cert} and {key} for TLS: {reason}. Give a certificate and its key as "
            "PEM files, with no password."
        ) from None
    return context


def _own_address() -> str:
    """One that a phone might reach, Wi-Fi first. It asks the kernel, and sends nothing."""
    names = sorted((name for _, name in socket.if_nameindex()), key=lambda n: n[:2] != "wl")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        for name in names:
            with suppress(OSError):  # it has no address
                answer = fcntl.ioctl(probe, SIOCGIFADDR, struct.pack("256s", name.encode()))
                if not (address := ipaddress.ip_address(answer[20:24])).is_loopback:
                    return str(address)
    return "127.0.0.1"
