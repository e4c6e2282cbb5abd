"""Print a daemon's decisions as they come, until it stops or you press Ctrl-C.

example: myoctl listen --json"""

import logging
from argparse import ArgumentParser, Namespace
from contextlib import suppress

from myoctl.cli.display import Adviser, decision_line
from myoctl.cli.signals import interrupt_on_signals
from myoctl.client import DEFAULT_ENDPOINT, Subscriber
from myoctl.daemon.places import how_to_start

log = logging.getLogger(__name__)
PATIENCE_MS = 2000


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "endpoint",
        nargs="?",
        default=DEFAULT_ENDPOINT,
        metavar="ENDPOINT",
        help=f"default: {DEFAULT_ENDPOINT}",
    )
    add("--json", action="store_true", help="print each message as one line of JSON")
    add("--follow", action="store_true", help="wait for the next daemon when this one stops")
    add("--key", metavar="FILE", help="this client's secret key, for a daemon that uses CURVE")
    add("--server-key", metavar="FILE", help="that daemon's public key")


def run(args: Namespace) -> None:
    interrupt_on_signals()
    subscriber = Subscriber(
        args.endpoint,
        stale_ms=PATIENCE_MS,
        newest_only=False,
        key=args.key,
        server_key=args.server_key,
    )
    with suppress(KeyboardInterrupt), subscriber:
        silent, adviser = False, Adviser()
        for decision in subscriber:
            if decision.seq >= 0:
                text = f"{decision.seq:>6} {decision_line(decision)}"
                print(decision.to_json() if args.json else text, flush=True)
                adviser.note(decision)
            elif not silent:
                log.info(
                    "Nothing from %s. Waiting for %s. If that is running, check its "
                    "--publish, and give --key and --server-key if it has keys.",
                    args.endpoint,
                    how_to_start(),
                )
            silent = decision.seq < 0
            if decision.state == "stopping" and not args.follow:
                return
