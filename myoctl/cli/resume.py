"""End a pause, so that the limb may move again."""

from argparse import ArgumentParser, Namespace

from myoctl.cli import remote


def configure(parser: ArgumentParser) -> None:
    remote.add_control(parser)


def run(args: Namespace) -> None:
    status = remote.ask(args, "resume")
    if status["state"] == "no_model":
        print("Resumed, but nothing moves until `myoctl calibrate` gives a model.")
    elif status.get("locked"):
        print("Resumed, but the limb is still locked: hold the lock's gesture, or `myoctl unlock`.")
    else:
        print("Resumed.")
