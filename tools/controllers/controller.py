#!/usr/bin/env python3
"""An example controller. It prints each change of command: `move "LABEL" SPEED`, or `stop`."""

import argparse
import json
import signal
from contextlib import suppress

from myoctl.client import DEFAULT_ENDPOINT, Subscriber
from myoctl.errors import InputError


def drive(command: str) -> None:
    """Put your motors here. It must not block, or nothing is left to stop them."""
    print(command, flush=True)


def follow(subscriber: Subscriber) -> None:
    current = "stop"
    drive(current)
    try:
        for decision in subscriber:  # gives a stop by itself when no decision is fresh
            command = "stop"
            if decision.state == "ok" and decision.label and 0 < decision.speed <= 1:
                command = f"move {json.dumps(decision.label)} {decision.speed:.2f}"
            if command != current:
                drive(current := command)
    finally:
        drive("stop")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("endpoint", nargs="?", default=DEFAULT_ENDPOINT)
    parser.add_argument("stale_ms", nargs="?", type=float, default=300, help="default: 300")
    args = parser.parse_args()
    try:
        subscriber = Subscriber(args.endpoint, stale_ms=args.stale_ms)
    except InputError as error:
        parser.exit(2, f"error: {error}\n")
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    with suppress(KeyboardInterrupt), subscriber:
        follow(subscriber)


if __name__ == "__main__":
    main()
