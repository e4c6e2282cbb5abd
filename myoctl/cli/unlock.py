"""Unlock the limb without the lock's gesture. It moves again once the arm has relaxed."""

from argparse import ArgumentParser, Namespace

from myoctl.cli import remote


def configure(parser: ArgumentParser) -> None:
    remote.add_control(parser)


def run(args: Namespace) -> None:
    status = remote.ask(args, "unlock")
    print("Unlocked." if status["paused"] is None else "Unlocked, but paused: `myoctl resume`.")
