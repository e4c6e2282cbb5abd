"""Stop all motion. The pause outlasts restarts and reloads: only `myoctl resume` ends it."""

from argparse import ArgumentParser, Namespace

from myoctl.cli import remote


def configure(parser: ArgumentParser) -> None:
    remote.add_control(parser)


def run(args: Namespace) -> None:
    remote.ask(args, "pause")
    print("Paused. `myoctl resume` ends it.")
