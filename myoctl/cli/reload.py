"""Give a running daemon a new model. It is checked first; if it is bad, the old one goes on.

example: myoctl reload today.onnx"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from myoctl.base.files import read_bytes
from myoctl.cli import remote
from myoctl.daemon.control import MAX_MODEL


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "model", nargs="?", type=Path, metavar="MODEL", help="default: its own file, read again"
    )
    remote.add_control(parser)


def run(args: Namespace) -> None:
    data = read_bytes(args.model, "model", MAX_MODEL) if args.model else b""
    print("Model {model} is in use.".format(**remote.ask(args, "reload", model=data)))
