"""List the devices, shipped and from plug-ins, or print one's profile to copy and change.

With --scan, list what is plugged in and the LSL streams in reach, with the --device for each.
That opens no port.

example: myoctl devices serial-text > mine.toml"""

import logging
import shlex
from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from myoctl.base.errors import InputError, printable
from myoctl.base.plugins import installed
from myoctl.base.toml import shipped, shipped_text
from myoctl.cli.display import print_json
from myoctl.drivers import scan
from myoctl.drivers.lsl import Lsl
from myoctl.drivers.plugged import profile_text
from myoctl.drivers.registry import ADDED, PACKAGE, check_shipped, is_added, load_profile

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("name", nargs="?", metavar="NAME", help="print this profile's TOML")
    add("--scan", action="store_true", help="list the devices that are here")
    add("--json", action="store_true", help="with --scan, print JSON")


def run(args: Namespace) -> None:
    if args.scan and args.name is not None:
        raise InputError(f"--scan looks for every kind of device. Leave out {args.name!r}.")
    if args.json and not args.scan:
        raise InputError("--json is for the result of a scan. Add --scan.")
    if args.scan:
        _scan(args.json)
    elif args.name is None:
        _list_profiles()
        _list_plugins()
    elif is_added(args.name):
        print(profile_text(ADDED[args.name]), end="")
    else:
        check_shipped(args.name)
        print(shipped_text(args.name, PACKAGE, "device"), end="")


def _list_profiles() -> None:
    for name in shipped(PACKAGE):
        driver, profile = load_profile(name)
        print(f"{name:<21} {profile.description}\n{'':<21}   :{driver.usage}")
        if remedy := driver.missing():
            print(f"{'':<21}   MISSING: {remedy}")


def _list_plugins() -> None:
    """None is imported, so one that hangs or crashes cannot spoil the list."""
    for plugin in sorted(installed(ADDED.kind), key=lambda plugin: plugin.name):
        if plugin.name not in shipped(PACKAGE):
            print(
                printable(f"{plugin.name:<21} From the plug-in {plugin.package} {plugin.version}")
            )
            print(printable(f"{'':<21}   `myoctl devices {plugin.name}` gives its address"))


def _scan(as_json: bool) -> None:
    found = scan.plugged_in()
    if remedy := Lsl.missing():
        log.warning("LSL streams were not looked for. %s", remedy)
    else:
        found += scan.lsl_streams()
    if as_json:
        print_json({"found": [asdict(each) for each in found]})
        return
    for each in found:
        link = f"USB {each.usb_id}" if each.usb_id else each.kind.upper()
        print(printable(f"{each.where} [{link}]: {each.description}"))
        for number, device in enumerate(each.devices):
            print(printable(f"  {'or' if number else '  '} --device {shlex.quote(device)}"))
        if each.problem:
            print(f"     {each.problem}")
    if not found:
        print(
            "Found no device. A network amplifier is not looked for: `myoctl devices` says how to "
            "give its address. To try myoctl without one, use --device sim."
        )
