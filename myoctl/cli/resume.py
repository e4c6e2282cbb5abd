"""End a pause, so that the limb may move again."""

from argparse import ArgumentParser, Namespace

from myoctl.cli import remote


def configure(parser: ArgumentParser) -> None:
    remote.add_control(parser)


def run(args: Namespace) -> None:
    remote.ask(args, "resume")
    print("Resumed.")
