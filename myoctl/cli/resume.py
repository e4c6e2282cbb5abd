"""End a pause, so that the limb may move again."""

from argparse import ArgumentParser, Namespace

from myoctl.cli import remote


def configure(parser: ArgumentParser) -> None:
    remote.add_control(parser)


def run(args: Namespace) -> None:
    if remote.ask(args, "resume").get("locked"):
        print("Resumed, but the limb is still locked: hold the lock's gesture, or `myoctl unlock`.")
    else:
        print("Resumed.")
