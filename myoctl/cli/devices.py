"""List the shipped device profiles and what each needs, or print one to copy and change.

example: myoctl devices serial-text > mine.toml"""

from argparse import ArgumentParser, Namespace

from myoctl.base.toml import shipped, shipped_text
from myoctl.drivers.registry import PACKAGE, load_profile


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="print this profile's TOML")


def run(args: Namespace) -> None:
    if args.name is not None:
        print(shipped_text(args.name, PACKAGE, "device"), end="")
        return
    for name in shipped(PACKAGE):
        driver, profile = load_profile(name)
        print(f"{name:<21} {profile.description}\n{'':<21}   :{driver.usage}")
        if remedy := driver.missing():
            print(f"{'':<21}   MISSING: {remedy}")
