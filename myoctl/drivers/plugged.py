"""A plug-in's driver: a plain class with `open`, `read` and `close`, made to fit `Driver`."""

import inspect
import json
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, ClassVar

import numpy as np

from myoctl.base.errors import InputError, printable
from myoctl.base.plugins import FAILURES, Plugin, describe, require
from myoctl.base.wording import Option
from myoctl.drivers.base import Block, Driver, EndOfStream, Expected, LinkError, Profile, Stream

IDLE_S = 0.002  # the least that a read which gives nothing takes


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
        idle_until = time.monotonic() + min(IDLE_S, timeout)
        with self._translated():
            given = self._device.read(timeout)
            # A copy, since it may use its buffer again while the loop still reads this one.
            samples = np.array([] if given is None else given, dtype=np.float64)
        if not samples.size:  # one that only polls would otherwise take a whole core
            time.sleep(max(idle_until - time.monotonic(), 0))
            return None
        if samples.shape[1:] != (self._width,):
            raise self.plugin.broken(f"read() gave shape {samples.shape}, not (n, {self._width})")
        return Block(samples)

    def _close(self) -> None:
        with suppress(*FAILURES):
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
        except FAILURES as error:
            raise self.plugin.broken(error) from error


def adopt(plugin: Plugin, device_type: type) -> type[Driver[Any]]:
    require(device_type, "open", "read", "close")
    usage = str(getattr(device_type, "usage", ""))
    attributes = {"plugin": plugin, "device_type": device_type, "usage": usage}
    return type(plugin.name, (Plugged,), attributes)


def profile_text(driver: type[Driver[Any]]) -> str:
    """A profile to copy and change, with the options that its class takes."""
    assert issubclass(driver, Plugged)
    usage = driver.usage or f"what follows the colon in {Option('device')}"
    lines = [
        printable(f"# For {driver.plugin}."),
        f"driver = {json.dumps(driver.plugin.name, ensure_ascii=False)}",
        printable(f'address = ""  # {usage}'),
        "",
        "[options]",
    ]
    with suppress(TypeError, ValueError):  # a compiled class may have no signature
        for option in list(inspect.signature(driver.device_type).parameters.values())[1:]:
            if option.kind not in (option.VAR_POSITIONAL, option.VAR_KEYWORD):
                plain = isinstance(option.default, bool | int | float | str)
                lines.append(f"# {option.name} = {json.dumps(option.default) if plain else '...'}")
    return "\n".join(lines) + "\n"
