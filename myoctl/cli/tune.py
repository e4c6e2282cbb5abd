"""Show or change a running daemon's tuning: of each class, and of the lock.

A change holds from the next window, and outlasts restarts and new models. To lock or unlock the
limb, the wearer holds the lock's gesture, which then moves nothing itself.

examples:
  myoctl tune close --top-speed 0.5 --confidence 0.97
  myoctl tune flexion --off
  myoctl tune --lock flexion
  myoctl tune --undo"""

import logging
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import Any

from myoctl.base.errors import printable
from myoctl.cli import options, remote
from myoctl.cli.display import lock_status, print_json, print_table
from myoctl.daemon import control, places
from myoctl.daemon.tuner import Change

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("name", nargs="?", metavar="CLASS", help="the class to tune")
    add("--top-speed", type=_top_speed, metavar="V", help="its speed at full effort, up to 1")
    add("--confidence", type=options.share, metavar="P", help="how sure it must be, 0 to 1")
    switch = parser.add_mutually_exclusive_group().add_argument
    switch("--off", action="store_const", const=True, help="it moves nothing")
    switch("--on", dest="off", action="store_const", const=False, help="it moves the limb again")
    add("--reset", action="store_true", help="take away its tuning; with no CLASS, every class's")
    options.add_lock(parser)
    add("--no-lock", dest="lock", action="store_const", const="", help="have no lock's gesture")
    add("--undo", action="store_true", help="take back the last change; again, the one before")
    add("--json", action="store_true", help="print JSON")
    remote.add_control(parser)


def _top_speed(text: str) -> float:
    if not (speed := options.share(text)):
        raise ArgumentTypeError(f"{text!r} is no speed; to stop a class, give --off")
    return speed


def run(args: Namespace) -> None:
    change = {key: getattr(args, key) for key in Change.__struct_fields__}
    status = control.ask(places.find_control(args.control), "tune", change=change)
    tuning = status["tuning"]
    if args.json:
        print_json(remote.without_parts(tuning) | {"locked": status["locked"]})
        return
    rows = [
        [name, f"{each['top_speed']:g}", f"{each['confidence']:g}", _note(name, tuning)]
        for name, each in tuning["classes"].items()
    ]
    print_table([["class", "top speed", "confidence", ""], *rows], "<>>")
    lock = lock_status(status)
    print(f"\nLock: {printable(lock or 'none; `myoctl tune --lock CLASS` sets one')}.")
    for warning in tuning["warnings"]:
        log.warning("%s", warning)


def _note(name: str, tuning: dict[str, Any]) -> str:
    each = tuning["classes"][name]
    notes = {
        "off": each["off"],
        "tuned": each["tuned"] and not each["off"],
        "works the lock, and moves nothing": name == tuning["lock"] and each["in_model"],
        "not in this model": not each["in_model"],
    }
    return "; ".join(note for note, true in notes.items() if true)
