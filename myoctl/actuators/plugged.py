"""A target from another package, fitted to `Target`. docs/plugins.md has the contract."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from myoctl.actuators.target import Reading, Target, TargetError
from myoctl.base.errors import InputError
from myoctl.base.plugins import FAILURES, Plugin, describe, require


def adopt(plugin: Plugin, device_type: Any) -> type[Target]:
    require(device_type, "begin", "move", "close")

    class Plugged(Target):
        def __init__(
            self, address: str, ids: tuple[int, ...], options: Mapping[str, object]
        ) -> None:
            try:
                self._device = device_type(address, **options)
            except (ValueError, TypeError) as error:
                raise InputError(
                    f"Cannot use {plugin}: {describe(error)}. Check the address and the options."
                ) from error
            except FAILURES as error:
                raise plugin.broken(error) from error

        def begin(self) -> Reading:
            return self._reading(self._device.begin)

        def move(self, goals: Mapping[int, float]) -> Reading:
            return self._reading(self._device.move, goals)

        def close(self) -> None:
            with suppress(*FAILURES):
                self._device.close()

        def _reading(self, method: Callable[..., Any], *arguments: object) -> Reading:
            try:
                positions = {motor: float(at) for motor, at in method(*arguments).items()}
                return Reading(positions, tuple(map(str, getattr(self._device, "faults", ()))))
            except FAILURES as error:
                self.close()
                raise TargetError(f"In {plugin}: {describe(error)}.") from error

    return Plugged
