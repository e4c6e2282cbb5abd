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


def without_parts(reply: control.Reply) -> control.Reply:
    """For --json, whose keys are a promise. The parts of a message are only for the console."""
    return {
        key: without_parts(value) if key == "tuning" else value
        for key, value in reply.items()
        if not key.endswith("_parts")
    }
