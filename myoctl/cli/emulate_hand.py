"""The part of `myoctl emulate` that stands in for a target of `myoctl drive`."""

import logging
import time
from argparse import ArgumentParser, Namespace
from contextlib import suppress

from myoctl.base.errors import InputError, printable, suggest
from myoctl.cli import options
from myoctl.cli.signals import interrupt_on_signals
from myoctl.emulators.hands.terminal import HANDS, HandTerminal

log = logging.getLogger(__name__)
ALSO_AN_AMPLIFIER = "serial-text"


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument_group(f"hands: {', '.join(HANDS)}").add_argument
    add("--hand", action="store_true", help=f"take {ALSO_AN_AMPLIFIER} as the hand of that name")
    add("--obstacle", type=options.positive, metavar="DEGREES", help="block closing at this angle")


def is_meant(args: Namespace) -> bool:
    name = args.device.partition(":")[0]
    return bool(args.hand or args.obstacle) or (name in HANDS and name != ALSO_AN_AMPLIFIER)


def run(args: Namespace) -> None:
    name, _, path = args.device.partition(":")
    if name not in HANDS:
        raise InputError(f"There is no hand named {name!r}. {suggest(name, HANDS)}")
    if args.recording or args.faults:
        raise InputError(f"{name} is a hand. Leave out the recording and the amplifiers' faults.")
    hand, shown = HANDS[name](), ""
    for motor in hand.motors.values():
        motor.obstacle = args.obstacle or motor.obstacle
    interrupt_on_signals()
    with suppress(KeyboardInterrupt), HandTerminal(hand, path) as terminal:
        print(printable(f"{name}:{terminal.path}"), flush=True)
        log.info("Emulating. Give the line above to `myoctl drive`. Ctrl-C ends it.")
        while True:
            line = "  ".join(f"{n}: {motor.position:6.1f}" for n, motor in hand.motors.items())
            if line != shown:
                print(shown := line, flush=True)
            time.sleep(0.25)
