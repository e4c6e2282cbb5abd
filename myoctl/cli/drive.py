"""Move a hand, a wrist or a gripper as a daemon's decisions say.

It starts from where the device is. On a stop, stale input or a dead daemon it holds. With no --map,
the classes `close` and `open` close and open the device. No target has met hardware yet.

example: myoctl drive ability-hand:/dev/ttyUSB0"""

import json
import math
from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from contextlib import closing, suppress
from pathlib import Path

from myoctl.actuators.drive import Drive
from myoctl.actuators.dry_run import DryRun
from myoctl.actuators.joint_map import JointMap, read_map
from myoctl.actuators.loop import follow
from myoctl.actuators.registry import TARGETS, find_target
from myoctl.base import clock
from myoctl.base.errors import InputError, printable
from myoctl.cli.signals import interrupt_on_signals
from myoctl.client import DEFAULT_ENDPOINT, Subscriber

STALE_MS, SHORTEST_MS, LONGEST_MS = 250.0, 100, 5000  # one decision may go missing, but not two
PRINT_S = 0.25


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("target", metavar="TARGET[:PORT]", help=f"{', '.join(TARGETS.built_in)}, or a plug-in")
    add(
        "--subscribe",
        default=DEFAULT_ENDPOINT,
        metavar="ENDPOINT",
        help=f"default: {DEFAULT_ENDPOINT}",
    )
    add("--map", metavar="FILE", help="ties motions to joints, with limits and top speeds")
    add("--print-map", action="store_true", help="print the default map, to start your own from")
    add("--dry-run", action="store_true", help="open no port, and print what would move")
    add("--json", action="store_true", help="print each line of a dry run as JSON")
    add(
        "--stale-ms",
        type=float,
        default=STALE_MS,
        metavar="MS",
        help=f"hold once the last decision is this old (default: {STALE_MS:g})",
    )
    add("--key", metavar="FILE", help="this client's secret key, for a daemon that uses CURVE")
    add("--server-key", metavar="FILE", help="that daemon's public key")


def run(args: Namespace) -> None:
    name, _, address = args.target.partition(":")
    kind = find_target(name)
    if not SHORTEST_MS <= args.stale_ms <= LONGEST_MS:
        raise InputError(
            f"--stale-ms cannot be {args.stale_ms:g}. Give {SHORTEST_MS} to {LONGEST_MS}."
        )
    path = kind.default_map if args.map is None or args.print_map else Path(args.map).expanduser()
    if path is None:
        raise InputError(f"{name} has no default map. Write one, and give it to --map.")
    if args.print_map:
        print(path.read_text("utf-8"), end="")
        return
    joint_map = read_map(path, name, kind)
    if args.dry_run:
        kind(address or "none", joint_map.ids, joint_map.options)  # to check the options
    target = DryRun(joint_map) if args.dry_run else kind(address, joint_map.ids, joint_map.options)
    drive = Drive(target, joint_map)
    show = Narrator(drive, joint_map, args.json).show if args.dry_run else lambda _: None
    interrupt_on_signals()
    subscriber = Subscriber(
        args.subscribe, stale_ms=args.stale_ms, key=args.key, server_key=args.server_key
    )
    with suppress(KeyboardInterrupt), subscriber, closing(target):
        follow(subscriber, drive, joint_map, show)


class Narrator:
    """A line when the motions change, and a few a second while a joint moves."""

    def __init__(self, drive: Drive, joint_map: JointMap, as_json: bool) -> None:
        self._limb, self._map, self._json = drive.limb, joint_map, as_json
        self._motions: set[str] | None = None
        self._goals: dict[str, float] = {}
        self._printed_at = -math.inf

    def show(self, ordered: Mapping[str, float]) -> None:
        motions = {name: speed for name, speed in ordered.items() if name in self._map.motions}
        joints, now = self._map.joints.items(), clock.now()
        goals = {name: round(self._limb.goals[each.id], 1) + 0.0 for name, each in joints}
        due = goals != self._goals and now - self._printed_at >= PRINT_S
        if not due and set(motions) == self._motions:
            return
        self._motions, self._goals, self._printed_at = set(motions), goals, now
        what = ", ".join(f"{name} {speed:.2f}" for name, speed in motions.items()) or "hold"
        where = "  ".join(f"{name} {goal:5.1f}" for name, goal in goals.items())
        as_json = json.dumps({"motions": motions, "positions": goals})
        print(as_json if self._json else printable(f"{what:<14} {where}"), flush=True)
