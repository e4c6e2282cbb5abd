"""The interface that every source of samples has."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Generic, Self, TypeVar

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.base.errors import InputError
from myoctl.base.toml import Settings
from myoctl.simulation.cues import send_cue

# Linux holds back a serial device once 4 kB lie unread, and a socket starts with 64 kB of room.
SMALL_BUFFER, LARGE_BUFFER = 450, 15_000  # values


class LinkError(InputError):
    """The device is absent, busy or has broken off. Trying again later may work."""


class EndOfStream(Exception):
    """A recording has been played to its end."""


@dataclass(frozen=True)
class Stream:
    """What a device sends."""

    rate: float  # Hz
    channels: list[str]
    unit: str  # "uV", or "" for values passed on as they are
    resolution: float | None = None  # one count of the ADC, where that is known
    rate_is_assumed: bool = False  # the device does not say, so only measuring can tell
    counts_losses: bool = False  # so a lag that no loss explains is a backlog
    simulated: bool = False  # so a recording of it is marked
    places: tuple[str, ...] = ()  # the channels together with those that are off, if any is


@dataclass(frozen=True)
class Expected:
    """What the model or the user wants, for protocols that are told it or cannot tell."""

    rate: float | None = None
    channels: int = 0
    names: tuple[str, ...] = ()  # of the model's channels
    unit: str | None = None  # the model's
    picked: bool = False  # the user has chosen channels by their numbers, whatever `names` says


@dataclass(frozen=True)
class Block:
    """Consecutive samples."""

    samples: Floats  # (n, channels); n may be 0
    lost: int = 0  # samples known to be missing just before these
    gap: bool = False  # the stream broke just before these, by more than `lost` can tell
    guessed: bool = False  # `lost` rests on the length of a silence, which may be a backlog


def numbered(count: int, prefix: str = "EMG") -> list[str]:
    return [f"{prefix} {number + 1}" for number in range(count)]


class Profile(Settings, frozen=True):
    """The keys that every file in `devices/` has. A driver adds its own."""

    driver: str
    description: str = ""
    address: str = ""  # used where --device gives none


P = TypeVar("P", bound=Profile)


class Driver(ABC, Generic[P]):
    """Making one checks its settings, and touches no device until `open`."""

    profile_type: ClassVar[type[Profile]] = Profile
    usage: ClassVar[str] = ""  # what follows the colon in --device
    needs_address: ClassVar[bool] = True
    buffer_values: ClassVar[int] = SMALL_BUFFER  # how many its link keeps while nobody reads

    def __init__(self, profile: P, address: str, expected: Expected) -> None:
        self.profile = profile
        self.address = address or profile.address
        if self.needs_address and not self.address:
            raise InputError(f"This device needs an address after a colon: {self.usage}.")
        self.expected = expected
        self.stream: Stream | None = None

    @classmethod
    def missing(cls) -> str | None:
        """What this machine lacks to use the driver, with the remedy."""
        return None

    def own_name(self, channel: str) -> str:
        """What this driver calls a channel that has this name in the vendor's files."""
        return channel

    def open(self) -> Stream:
        """Connect and start the samples flowing. Raises `LinkError` if that fails."""
        if self.stream is None:
            try:
                self.stream = self._open()
            except BaseException:
                self._close()
                raise
        return self.stream

    def read(self, timeout: float) -> Block:
        """Sleep until samples arrive, for at most `timeout` seconds. Empty if none do."""
        if self.stream is None:
            return Block(np.empty((0, 0)))
        block = self._read(timeout)
        return block or Block(np.empty((0, len(self.stream.channels))))

    def close(self) -> None:
        """Stop the device and let go of it. It can be opened again."""
        if self.stream is not None:
            self.stream = None
            self._close()

    def cue(self, gesture: str | None) -> None:
        """Tell a simulated arm, if one is behind this device, what a calibration asks for."""
        send_cue(self.profile.driver, self.address, gesture)

    def __enter__(self) -> Self:
        self.open()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @abstractmethod
    def _open(self) -> Stream: ...

    @abstractmethod
    def _read(self, timeout: float) -> Block | None: ...

    def _close(self) -> None:
        """Release whatever `_open` took, however far it got. Never raises."""
