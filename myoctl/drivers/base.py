"""The interface that every source of samples has."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Generic, Self, TypeVar

import numpy as np

from myoctl.arrays import Floats
from myoctl.errors import InputError
from myoctl.settings import Settings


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


@dataclass(frozen=True)
class Block:
    """Consecutive samples."""

    samples: Floats  # (n, channels); n may be 0
    lost: int = 0  # samples known to be missing just before these


class Profile(Settings, frozen=True):
    """The keys that every file in `devices/` has. A driver adds its own."""

    driver: str
    description: str = ""


P = TypeVar("P", bound=Profile)


class Driver(ABC, Generic[P]):
    """Making one checks its settings, and touches no device until `open`."""

    profile_type: ClassVar[type[Profile]] = Profile

    def __init__(self, profile: P, address: str, expected: Stream | None) -> None:
        """`expected` is the model's signal, for protocols that announce no rate or channels."""
        self.profile = profile
        self.address = address
        self.expected = expected
        self.stream: Stream | None = None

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
