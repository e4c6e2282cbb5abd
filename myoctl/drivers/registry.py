"""From `NAME[:ADDRESS]` to a driver."""

from importlib import import_module
from typing import Any

from myoctl.drivers.base import Driver, Stream
from myoctl.errors import InputError, suggest
from myoctl.settings import convert, locate, read_toml

PACKAGE = "myoctl._profiles"
# Imported only when chosen, so that the daemon carries one driver and its library.
DRIVERS = {
    "replay": "replay.Replay",
    "sim": "sim.Sim",
}


def make_driver(device: str, expected: Stream | None = None) -> Driver[Any]:
    name, _, address = device.partition(":")
    path = locate(name, PACKAGE, "device")
    table = read_toml(path, "device profile")
    kind = str(table.get("driver", ""))
    if kind not in DRIVERS:
        raise InputError(f"{path}: there is no driver named {kind!r}. {suggest(kind, DRIVERS)}")
    module, _, attribute = DRIVERS[kind].partition(".")
    driver: type[Driver[Any]] = getattr(import_module(f"myoctl.drivers.{module}"), attribute)
    return driver(convert(table, driver.profile_type, str(path)), address, expected)
