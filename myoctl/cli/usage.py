"""Show the use of each day: hours worn, motions by class, time in each fault, and calibrations.

The daemon keeps these counts, and no signal, for its last 400 days of use.

example: myoctl usage --days 90 --report use.html"""

import logging
import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

import msgspec

from myoctl.base.errors import InputError
from myoctl.base.files import write_atomically
from myoctl.cli import options, remote
from myoctl.cli.display import print_json, print_table
from myoctl.daemon.usage import Day, read_days
from myoctl.reports import usage
from myoctl.reports.destination import check_report_path

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--days", type=options.count, default=28, metavar="N", help="the last N (default: 28)")
    add("--json", action="store_true", help="print JSON, with times in seconds")
    add("--report", type=Path, metavar="FILE.html", help="also write a report")
    add("--state", type=Path, metavar="DIR", help="read this state folder, and ask no daemon")
    remote.add_control(parser)


def run(args: Namespace) -> None:
    if args.report:
        check_report_path(args.report)
    days = usage.with_days_off(_days(args))[-args.days :]
    if not days and (args.report or not args.json):
        raise InputError(
            "No use has been counted. Check that the daemon has run with this state folder, and "
            "that its setting `usage` is not false."
        )
    if args.json:
        print_json({"days": msgspec.to_builtins(days)})
    else:
        tables = [usage.day_table(days), usage.motion_table(days), usage.fault_table(days)]
        for number, rows in enumerate(filter(None, tables)):
            if number:
                print()
            print_table(rows, "<".ljust(len(rows[0]), ">"))
    if args.report:
        write_atomically(args.report, usage.page(days).encode())
        log.info("Saved the report as %s", args.report)


def _days(args: Namespace) -> list[Day]:
    if args.state is None:
        return msgspec.convert(remote.ask(args, "usage")["days"], list[Day])
    if not (os.access(args.state, os.R_OK | os.X_OK) and args.state.is_dir()):
        raise InputError(
            f"{args.state} is not a folder that you can read. Check --state; the service's is "
            "/var/lib/myoctl, and needs sudo."
        )
    return [day for _, day in sorted(read_days(args.state).items())]
