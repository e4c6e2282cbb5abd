#!/usr/bin/env python3
"""An example controller. It prints each change of command: `move "LABEL" SPEED`, or `stop`.

It needs pyzmq, and myoctl installed or a copy of the folder `myoctl` beside this file."""

import argparse
import json
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from myoctl import InputError
from myoctl.client import Subscriber


def drive(command: str) -> None:
    """Put your motors here. It must not block, or nothing is left to stop them."""
    print(command, flush=True)


def follow(subscriber: Subscriber) -> None:
    current = "stop"
    try:
        drive(current)
        for decision in subscriber:  # gives a stop by itself when no decision is fresh
            command = "stop"
            if decision.state == "ok" and decision.label and 0 < decision.speed <= 1:
                command = f"move {json.dumps(decision.label)} {decision.speed:.2f}"
            if command != current:
                drive(current := command)
    finally:
        drive("stop")


def follow_until_ended(subscribe: Callable[[], Subscriber]) -> None:
    """Each signal leaves `follow`, which says stop. After Ctrl-Z and `fg` it starts afresh."""
    signals: set[int] = set()

    def interrupt(number: int, _: object) -> None:
        first = not signals
        signals.add(number)
        if first:  # a second must not cut the stop short
            raise KeyboardInterrupt

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGTSTP):
        signal.signal(number, interrupt)
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)  # or printing in the background may suspend it
    while signals <= {signal.SIGTSTP}:
        with suppress(KeyboardInterrupt):
            if signals:
                signal.raise_signal(signal.SIGSTOP)
                signals.discard(signal.SIGTSTP)
            else:
                with subscribe() as subscriber:
                    follow(subscriber)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("endpoint", nargs="?", default="tcp://127.0.0.1:5750")
    parser.add_argument("stale_ms", nargs="?", type=float, default=300, help="default: 300")
    parser.add_argument("--key", metavar="FILE", help="this controller's secret CURVE key")
    parser.add_argument("--server-key", metavar="FILE", help="the daemon's public one")
    args = parser.parse_args()
    if not 20 <= args.stale_ms <= 60_000:  # 0.3, meant as seconds, would never move
        parser.exit(2, f"error: stale_ms cannot be {args.stale_ms:g}. Give 20 to 60000.\n")
    keys = {"key": args.key, "server_key": args.server_key}
    try:
        follow_until_ended(partial(Subscriber, args.endpoint, stale_ms=args.stale_ms, **keys))
    except InputError as error:
        parser.exit(2, f"error: {error}\n")
    except BrokenPipeError:  # as in `controller.py | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


if __name__ == "__main__":
    main()
