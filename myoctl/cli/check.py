"""Check the service's set-up, and name the remedy for each fault: settings, service, group, device,
permissions, USB latency timer, rate, model and scheduling.

It changes nothing and opens no device, so it is safe while the limb is worn. The exit status is 1
if any line says FAIL. With --config or --control, it checks a daemon that you run yourself."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path

from myoctl.base.errors import printable
from myoctl.checkup.finding import Finding
from myoctl.checkup.survey import survey
from myoctl.cli import remote
from myoctl.cli.display import print_json

MARKS = {"ok": "ok", "warn": "warn", "fail": "FAIL", "unknown": "?"}


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--config", type=Path, metavar="FILE", help="a daemon's settings (default: the service's)")
    add("--json", action="store_true", help="print JSON")
    remote.add_control(parser)


def run(args: Namespace) -> None:
    findings = list(survey(args.config, args.control))
    passed = all(each.verdict != "fail" for each in findings)
    if args.json:
        print_json({"passed": passed, "findings": list(map(asdict, findings))})
    else:
        for each in findings:
            _show(each)
    if not passed:
        raise SystemExit(1)


def _show(finding: Finding) -> None:
    head = f"{MARKS[finding.verdict]:<6}{finding.topic:<15}"
    print(head + printable(finding.seen))
    if finding.remedy:  # on one line, so that a command in it can be copied
        print(f"{'-> ':>{len(head)}}{printable(finding.remedy)}")
