"""Give a running daemon a new model. It is checked first; if it is bad, the old one goes on.

example: myoctl reload today.onnx"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from myoctl.base.files import read_bytes
from myoctl.base.toml import read_toml
from myoctl.cli import remote
from myoctl.daemon.control import MAX_MODEL


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "model", nargs="?", type=Path, metavar="MODEL", help="default: its own file, read again"
    )
    parser.add_argument(
        "--config", type=Path, metavar="FILE", help="the daemon's settings, for their `control`"
    )
    remote.add_control(parser)


def run(args: Namespace) -> None:
    if args.config and not args.control:
        named = str(read_toml(args.config, "settings file").get("control", ""))
        as_given = not named or "://" in named
        args.control = named if as_given else str(args.config.parent / Path(named).expanduser())
    data = read_bytes(args.model, "model", MAX_MODEL) if args.model else b""
    print("Model {model} is in use.".format(**remote.ask(args, "reload", model=data)))
