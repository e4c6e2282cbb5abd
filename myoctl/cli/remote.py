"""What the commands that talk to a running daemon share."""

from argparse import ArgumentParser, Namespace

from myoctl.daemon import control, places


def add_control(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--control",
        default="",
        metavar="ENDPOINT",
        help="the daemon's control socket (default: your own daemon's, else the service's)",
    )


def ask(args: Namespace, command: str, reason: str = "", model: bytes = b"") -> control.Reply:
    return control.ask(places.find_control(args.control), command, reason, model)
