"""What every emulated amplifier is. Nothing in this package shares code with a driver: two copies
of one mistake would otherwise agree."""

from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from myoctl.base.arrays import Floats


class Amplifier:
    """The far end of one connection: commands in, replies and encoded samples out. No I/O."""

    end: ClassVar[Literal["server", "dialler", "serial", "iio", "lsl"]]
    port: ClassVar[int] = 0
    data_port_offset: ClassVar[int] = 0  # where samples go to another port than commands
    block_ms: ClassVar[float] = 10.0
    # Where the simulated arm would rail the ADC: the gain of a front end that blocks its offsets.
    arm_gain: ClassVar[float | None] = None
    baud = 0  # of a UART, which understands no other speed; 0 for USB, which ignores it

    def __init__(self, settings: dict[str, Any], rate: float, channels: int) -> None:
        """`settings` is the profile, and any key by which one such device differs from another.
        An amplifier that cannot give this rate or number of channels, or is told otherwise by its
        host, sets its own."""
        self.settings, self.rate, self.channels = settings, rate, channels
        self.streaming = False
        self.hang_up = False
        self.row = 0  # samples taken since the start, lost ones included
        self.inbox = b""
        self.power_on()

    def power_on(self) -> None:
        pass

    def greeting(self) -> bytes:
        return b""

    def obey(self) -> bytes:
        """Consume the whole commands in `inbox`, and reply."""
        self.inbox = b""
        return b""

    def encode(self, microvolts: Floats) -> bytes:
        """(n, channels) samples, the first of them number `row`."""
        raise NotImplementedError

    def take(self, size: int) -> bytes:
        """The next command of a fixed size, if it has all come."""
        if len(self.inbox) < size:
            return b""
        command, self.inbox = self.inbox[:size], self.inbox[size:]
        return command


def quantise(microvolts: Floats, per_count: float, bits: int) -> NDArray[np.int64]:
    """What a signed ADC gives. It has no NaN, and rails instead."""
    top = 2 ** (bits - 1)
    counts = np.nan_to_num(microvolts / per_count, nan=top).round().clip(-top, top - 1)
    return counts.astype(np.int64)


def big_endian(counts: NDArray[np.int64], width: int) -> bytes:
    return counts.astype(">i8").reshape(-1, 1).view(np.uint8)[:, -width:].tobytes()
