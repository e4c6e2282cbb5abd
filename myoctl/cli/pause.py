"""Stop all motion. The pause outlasts restarts and reloads: only `myoctl resume` ends it."""

import time
from argparse import ArgumentParser, Namespace

from myoctl.base import clock
from myoctl.base.errors import DaemonUnreachable
from myoctl.cli import remote

PATIENCE_S = 2.0  # the daemon may be restarting, or putting its socket back


def configure(parser: ArgumentParser) -> None:
    remote.add_control(parser)


def run(args: Namespace) -> None:
    deadline = clock.now() + PATIENCE_S
    while True:
        try:
            remote.ask(args, "pause")
            break
        except DaemonUnreachable:
            if clock.now() > deadline:
                raise
            time.sleep(0.05)
    print("Paused. `myoctl resume` ends it.")
