"""Serve the web console for a running daemon: see the signal, calibrate, tune, practise and test.

The first line that it prints is its link, and the QR code below it is the same link. Whoever has
that can move the limb. Ctrl-C ends it, and leaves the daemon as it is.

examples: myoctl console
          myoctl console --listen 0.0.0.0:8750 --tls-cert cert.pem --tls-key key.pem"""

import io
import logging
import sys
from argparse import ArgumentParser, Namespace, _ActionsContainer
from importlib.util import find_spec
from pathlib import Path

from myoctl.base.errors import InputError
from myoctl.cli import remote
from myoctl.console.address import Address, choose_address
from myoctl.daemon import places

log = logging.getLogger(__name__)
DEFAULT = "127.0.0.1:8750"


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add_address(parser, DEFAULT)
    add("--data", type=Path, metavar="DIR", help="keeps calibrations, results and snapshots")
    add("--keep-token", action="store_true", help="keep the token there too, so the link lasts")
    remote.add_control(parser)


def add_address(parser: _ActionsContainer, default: str) -> None:
    add = parser.add_argument
    add("--listen", default=default, metavar="HOST:PORT", help=f"default: {default}")
    add("--tls-cert", type=Path, metavar="FILE", help="a certificate, as PEM")
    add("--tls-key", type=Path, metavar="FILE", help="its key")
    add("--insecure", action="store_true", help="serve other machines without TLS")
    add("--name", default="", metavar="HOST", help="a host name to answer to, and put in the link")


def address_of(args: Namespace) -> Address:
    if not (find_spec("aiohttp") and find_spec("segno")):
        raise InputError(
            "The console needs the extra `console`. In myoctl's folder, run: "
            'pip install ".[console]"'
        )
    return choose_address(args.listen, args.tls_cert, args.tls_key, args.insecure, args.name)


def run(args: Namespace) -> None:
    address, control = address_of(args), places.find_control(args.control)
    from myoctl.console.data_folder import DataFolder, new_token
    from myoctl.console.server import serve

    with address.bind() as listener:
        data_folder = DataFolder(args.data or places.state_folder("", control) / "console")
        token = data_folder.kept_token() if args.keep_token else new_token()
        show_link(address, address.link(listener.getsockname()[1], token))
        log.info("Its files are in %s. Ctrl-C ends it.", data_folder.path)
        serve(control, address, listener, data_folder, token)


def show_link(address: Address, link: str) -> None:
    import segno

    blocks = "utf" in (sys.stdout.encoding or "").lower()
    code = io.StringIO()
    segno.make_qr(link, error="L").terminal(out=code, border=2, compact=blocks)
    # In one piece, since a program may close the pipe as soon as it has the first line.
    sys.stdout.write(f"{link}\n{code.getvalue()}")
    sys.stdout.flush()
    if address.is_loopback:
        log.info("Only this machine can open it. For a phone, see --listen in --help.")
    elif not address.tls:
        log.warning("Without TLS, anyone on this network can read the token, and move the limb.")
