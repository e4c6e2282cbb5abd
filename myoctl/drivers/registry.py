"""From `NAME[:ADDRESS]` to a driver."""

import re
from importlib import import_module
from pathlib import Path
from typing import Any

from myoctl.base.errors import InputError
from myoctl.base.plugins import Plugin, Table
from myoctl.base.toml import convert, locate, read_toml, shipped
from myoctl.base.wording import Command, Option, Remedy
from myoctl.drivers.base import Driver, Expected, Profile

PACKAGE = "myoctl._profiles"
MOST_OF_A_MAKE = 3  # a word that more descriptions share, such as EMG, is no make
# Imported only when chosen, so that the daemon carries one driver and its library.
DRIVERS = {
    "bitalino": "bitalino.Bitalino",
    "brainflow": "brainflow.BrainFlow",
    "chords": "serial_adc.Chords",
    "curry": "neuroscan.Curry",
    "cyton": "cyton.Cyton",
    "iio": "iio.Iio",
    "lsl": "lsl.Lsl",
    "muovi": "otb.Muovi",
    "myo": "myo.Myo",
    "neuroscan": "neuroscan.Acquire",
    "quattrocento": "otb.Quattrocento",
    "replay": "replay.Replay",
    "serial-text": "serial_adc.SerialText",
    "sessantaquattro": "otb.Sessantaquattro",
    "sim": "sim.Sim",
    "trigno": "trigno.Trigno",
}


def _adopt(plugin: Plugin, device_type: type) -> type[Driver[Any]]:
    from myoctl.drivers.plugged import adopt

    return adopt(plugin, device_type)


ADDED = Table("driver", {}, _adopt)


def is_added(name: str) -> bool:
    """Is it the name of a plug-in's driver? Nothing is searched for a shipped name or a path."""
    return name not in shipped(PACKAGE) and "/" not in name and name in ADDED


def check_shipped(name: str) -> None:
    if name in (known := shipped(PACKAGE)):
        return
    # The start of a plug-in's name is a better clue than a make.
    is_plugin = any(each.lower().startswith(name.lower()) for each in ADDED.added())
    meant = [] if is_plugin else _made_by(name)
    remedy = f"Try {' or '.join(meant)}." if meant else ADDED.remedy(name, known)
    raise InputError(f"There is no device named {name!r}. {remedy}")


def _made_by(make: str) -> list[str]:
    """People know a device by its make, such as Arduino or Delsys, which its description has."""
    found = [each for each in shipped(PACKAGE) if make.lower() in _words_for(each)]
    return found if len(found) <= MOST_OF_A_MAKE else []


def _words_for(name: str) -> list[str]:
    table = read_toml(locate(name, PACKAGE, "device"), "device profile")
    return re.findall(r"\w+", table.get("description", "").lower())


def load_profile(name: str) -> tuple[type[Driver[Any]], Profile]:
    """A shipped profile by name, or the user's own by path, and the driver that it names."""
    if name.startswith(("/dev/tty", "/dev/serial/", "/dev/rfcomm")):
        raise InputError(
            f"{name} is a port. Put the device's name first, as in serial-text:{name} or "
            f"cyton:{name}." + Remedy(Command("devices", Option("scan")) + " suggests one")
        )
    if is_added(name):
        return ADDED[name], ADDED[name].profile_type(driver=name)
    if not ("/" in name or name.lower().endswith(".toml") or Path(name).is_file()):
        check_shipped(name)
    path = locate(name, PACKAGE, "device")
    table = read_toml(path, "device profile")
    kind = str(table.get("driver", ""))
    if kind not in DRIVERS and kind in ADDED:
        return ADDED[kind], convert(table, ADDED[kind].profile_type, str(path))
    if kind not in DRIVERS:
        remedy = ADDED.remedy(kind, DRIVERS)
        raise InputError(f"{path}: there is no driver named {kind!r}. {remedy}")
    module, _, attribute = DRIVERS[kind].partition(".")
    driver: type[Driver[Any]] = getattr(import_module(f"myoctl.drivers.{module}"), attribute)
    return driver, convert(table, driver.profile_type, str(path))


def make_driver(device: str, expected: Expected | None = None) -> Driver[Any]:
    name, _, address = device.partition(":")
    driver, profile = load_profile(name)
    if remedy := driver.missing():
        raise InputError(f"Cannot use {name}. {remedy}")
    return driver(profile, address, expected or Expected())
