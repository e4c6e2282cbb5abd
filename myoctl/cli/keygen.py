"""Make a pair of CURVE keys: NAME.key, to hand out, and NAME.key_secret, to keep.

To publish to other machines, make one pair for the daemon and one for each controller:

  myoctl keygen daemon
  myoctl keygen clients/hand
  myoctl run ... --publish tcp://ADDRESS:5750 --curve-key daemon.key_secret --curve-clients clients
  myoctl listen tcp://ADDRESS:5750 --key hand.key_secret --server-key daemon.key"""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

import zmq

from myoctl.base.errors import InputError, printable
from myoctl.base.files import check_writable, write_atomically
from myoctl.messages.keys import certificate


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="the files' path, without a suffix")


def run(args: Namespace) -> None:
    public_path, secret_path = Path(f"{args.name}.key"), Path(f"{args.name}.key_secret")
    for path in (public_path, secret_path):
        check_writable(path)
        if path.exists():
            raise InputError(f"{path} exists, and a key is never replaced. Choose another name.")
    public, secret = zmq.curve_keypair()
    usual = os.umask(0o077)
    try:
        write_atomically(secret_path, certificate(public, secret))
    finally:
        os.umask(usual)
    write_atomically(public_path, certificate(public))
    print(printable(f"Wrote {public_path}, to hand out, and {secret_path}, to keep."))
