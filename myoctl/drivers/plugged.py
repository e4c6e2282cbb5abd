"""A plug-in's driver: a plain class with `open`, `read` and `close`, made to fit `Driver`."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, ClassVar

import numpy as np

from myoctl.base.errors import InputError
from myoctl.base.plugins import Plugin, describe, require
from myoctl.drivers.base import Block, Driver, EndOfStream, Expected, LinkError, Profile, Stream


class PluggedProfile(Profile, frozen=True):
    options: dict[str, Any] = {}  # noqa: RUF012 - passed to the class by keyword


class Plugged(Driver[PluggedProfile]):
    profile_type = PluggedProfile
    needs_address = False
    plugin: ClassVar[Plugin]
    device_type: ClassVar[type]

    def __init__(self, profile: PluggedProfile, address: str, expected: Expected) -> None:
        super().__init__(profile, address, expected)
        with self._translated():
            self._device = self.device_type(self.address, **profile.options)

    def _open(self) -> Stream:
        device = self._device
        with self._translated():
            device.open()
            rate, names = float(device.rate), [str(name) for name in device.channels]
            unit, simulated = getattr(device, "unit", ""), getattr(device, "simulated", False)
        if not (0 < rate < math.inf and names and unit in ("uV", "")):
            raise self.plugin.broken('it needs a rate above 0, channels, and a unit of "uV" or ""')
        self._width = len(names)
        return Stream(rate, names, unit, rate_is_assumed=True, simulated=bool(simulated))

    def _read(self, timeout: float) -> Block | None:
        with self._translated():
            given = self._device.read(timeout)
            # A copy, since it may use its buffer again while the loop still reads this one.
            samples = np.array([] if given is None else given, dtype=np.float64)
        if samples.size and samples.shape[1:] != (self._width,):
            raise self.plugin.broken(f"read() gave shape {samples.shape}, not (n, {self._width})")
        return Block(samples) if samples.size else None

    def _close(self) -> None:
        with suppress(Exception):
            self._device.close()

    @contextmanager
    def _translated(self) -> Iterator[None]:
        name = f"{self.plugin.name}:{self.address}".rstrip(":")
        try:
            yield
        except EOFError:
            raise EndOfStream from None
        except OSError as error:
            reason = describe(str(error) or error)
            raise LinkError(f"{name}: {reason}. Check the device and its link.") from error
        except ValueError as error:
            raise InputError(f"{name}: {describe(str(error))}.") from error
        except Exception as error:
            raise self.plugin.broken(error) from error


def adopt(plugin: Plugin, device_type: type) -> type[Driver[Any]]:
    require(device_type, "open", "read", "close")
    usage = str(getattr(device_type, "usage", ""))
    attributes = {"plugin": plugin, "device_type": device_type, "usage": usage}
    return type(plugin.name, (Plugged,), attributes)
