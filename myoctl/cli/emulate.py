"""Stand in for an amplifier or a hand, byte for byte, on this machine only.

It prints the --device to give to `myoctl run` or `myoctl record`, and plays the simulated arm or a
recording from the moment that a host starts it. Writes are split and merged at random. The arm
follows the cues of `myoctl calibrate`. A hand prints the target to give to `myoctl drive`, and then
its positions as they change.

example: myoctl emulate trigno --recording day2.edf --stall 5:0.5"""

import logging
import time
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from contextlib import closing, suppress
from functools import partial
from typing import Any

import msgspec

from myoctl.base.errors import InputError, printable
from myoctl.cli import emulate_hand, options
from myoctl.cli.signals import interrupt_on_signals
from myoctl.drivers.registry import load_profile
from myoctl.emulators.emulation import Emulation, Fault, FrontEnd, Playback, Signal
from myoctl.model.compatibility import same_rate
from myoctl.simulation.arm import Arm, Routine
from myoctl.simulation.cues import CueListener

log = logging.getLogger(__name__)
FAULTS = {
    "stall": ("SECONDS", "hold the samples back, then send them in a burst"),
    "drop": ("SAMPLES", "lose samples"),
    "garbage": ("BYTES", "insert random bytes"),
    "disconnect": ("SECONDS", "break the link, and stay away"),
}


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("device", metavar="DEVICE", help="NAME[:ADDRESS], as for `myoctl run`")
    add("--recording", metavar="FILE", help="play this, then end (default: the simulated arm)")
    add("--loop", action="store_true", help="play the recording over and over")
    add("--day", type=options.count, default=1, metavar="N", help="of the simulated arm")
    add("--electrodes", type=options.count, default=8, metavar="N", help="on it (default: 8)")
    options.add_reading(parser)
    for kind, (amount, what) in FAULTS.items():
        add(
            f"--{kind}",
            dest="faults",
            action="append",
            default=[],
            type=partial(_fault, kind),
            metavar=f"AT:{amount}",
            help=f"AT seconds in, {what}",
        )
    emulate_hand.configure(parser)


def _fault(kind: Any, text: str) -> Fault:
    at, colon, amount = text.partition(":")
    if not colon:
        raise ArgumentTypeError(f"{text!r} is not two numbers like 5:0.5")
    return Fault(kind, options.positive(amount), options.positive(at))


def run(args: Namespace) -> None:
    if emulate_hand.is_meant(args):
        emulate_hand.run(args)
        return
    name, _, address = args.device.partition(":")
    driver, profile = load_profile(name)
    if remedy := driver.missing():
        raise InputError(f"Cannot emulate {name}. {remedy}")
    recording = options.read(args.recording, args) if args.recording else None
    channels = len(recording.channels) if recording else args.electrodes
    routines: list[Routine] = []  # made when a host has settled the rate

    def make_signal(rate: float) -> Signal:
        if recording is None:
            routines.append(Routine(Arm(channels, rate, day=args.day)))
            if (gain := emulation.amplifier.arm_gain) is None:
                return routines[0]
            offsets = Arm(channels, rate, day=args.day).read(round(rate)).mean(axis=0)
            return FrontEnd(routines[0], offsets, gain)
        if not same_rate(rate, recording.rate):
            log.warning("Playing a recording of %g Hz at this device's %g.", recording.rate, rate)
        return Playback(recording.samples, args.loop)

    rate = recording.rate if recording else args.rate or 1000.0
    emulation = Emulation(msgspec.to_builtins(profile), address, rate, channels, make_signal)
    for fault in args.faults:
        emulation.request(fault)
    interrupt_on_signals()
    listener = CueListener(profile.driver, emulation.address)
    with suppress(KeyboardInterrupt), closing(listener), emulation:
        print(printable(f"{name}:{emulation.address}"), flush=True)
        log.info("Emulating. Give the line above to --device. Ctrl-C ends it.")
        while not emulation.finished.is_set():
            for gesture in listener.receive(0.2):
                while not (routines or recording):
                    time.sleep(0.01)
                for routine in routines:
                    routine.cue(gesture)
        time.sleep(0.5)  # for the host to take the last samples
