"""What the loop asks of a device. Every position is in degrees, by the motor's id."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from myoctl.base.errors import InputError


class TargetError(InputError):
    """The device is absent or unfit. It gets no order until its position has been read again."""


class NoReply(TargetError):
    """One reply is missing, which noise on the wire may explain."""


@dataclass(frozen=True)
class Reading:
    positions: Mapping[int, float]
    faults: tuple[str, ...] = ()  # those that the device works on with


class Target:
    """It must talk only when called. A thread that polled would feed the device's own time-out,
    and so keep the last order of a hung loop in force."""

    ids: ClassVar[range] = range(256)
    resolution: ClassVar[float] = 0.001  # the step to which the wire rounds a position
    default_map: ClassVar[Path | None] = None

    def __init__(self, address: str, ids: tuple[int, ...], options: Mapping[str, object]) -> None:
        """`ids` and `options` are the map's. Check them, and open nothing yet."""

    @classmethod
    def travel(cls, motor: int) -> tuple[float, float]:
        """The widest limits that a map may give."""
        return -360.0, 360.0

    def begin(self) -> Reading:
        """Connect if need be, and read each motor's position, without moving any."""
        raise NotImplementedError

    def move(self, goals: Mapping[int, float]) -> Reading:
        """Order a position for each motor that `begin` gave, at once, and then read them."""
        raise NotImplementedError

    def close(self) -> None:
        """Let go of the link, and not of the cup."""
