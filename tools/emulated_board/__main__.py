"""Follow docs/service.md on an emulated 64-bit ARM board, under a real systemd.

It needs no root, and changes nothing outside ~/.cache/myoctl/board. The board has no network."""

import argparse
import fcntl
import sys
import time
from contextlib import closing
from typing import Any

from emulated_board.host import CACHE, Failure, check_tools, run
from emulated_board.machine import Board
from emulated_board.steps import STEPS, Owner
from emulated_board.system import fresh_system
from emulated_board.wheels import dependencies_disk, sources_disk

DISK, SOURCES, LOG = CACHE / "disk", CACHE / "sources", CACHE / "log"


def follow(steps: tuple[str, ...], build_on_board: bool) -> None:
    check_tools()
    system, wheels = fresh_system(), dependencies_disk()
    sources_disk(system / "include", SOURCES)
    if steps[0] == STEPS[0]:
        run("cp", "--sparse=always", system / "disk", DISK)
    elif not DISK.exists():
        raise Failure("No disk is kept from an earlier run. Leave out --from.")
    print(f"Booting. The console, and each command with its output, go to {LOG}", flush=True)
    with LOG.open("w") as log, closing(Board(system, [DISK, wheels, SOURCES], log)) as board:
        board.power_on()
        owner = Owner(board, build_on_board)
        for step in steps:
            print(f"{time.strftime('%H:%M:%S')} {step}", flush=True)
            getattr(owner, step)()


def main() -> None:
    parser = argparse.ArgumentParser("tools/check-board", description=__doc__)
    add, names = parser.add_argument, ", ".join(STEPS)
    step: dict[str, Any] = {"choices": STEPS, "metavar": "STEP"}
    add("--from", dest="first", default=STEPS[0], help="go on with the last run's disk", **step)
    add("--to", dest="last", default=STEPS[-1], help=f"end after this one of: {names}", **step)
    add("--build-on-board", action="store_true", help="compile there, rather than here")
    args = parser.parse_args()
    if not (steps := STEPS[STEPS.index(args.first) : STEPS.index(args.last) + 1]):
        parser.error(f"{args.last} comes before {args.first}. The order is: {names}")
    CACHE.mkdir(parents=True, exist_ok=True)
    with (CACHE / "lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Failure(f"Another check is using {CACHE}. Wait for it to end.") from None
        follow(steps, args.build_on_board)
    print(f"{time.strftime('%H:%M:%S')} Passed on the emulated board: {', '.join(steps)}")


if __name__ == "__main__":
    try:
        main()
    except Failure as failure:
        sys.exit(f"FAILED: {failure}")
    except KeyboardInterrupt:
        sys.exit(130)
