"""Go back to the model that the daemon used before this one. A second rollback undoes it."""

from argparse import ArgumentParser, Namespace

from myoctl.cli import remote


def configure(parser: ArgumentParser) -> None:
    remote.add_control(parser)


def run(args: Namespace) -> None:
    print("Model {model} is in use.".format(**remote.ask(args, "rollback")))
