"""An example plug-in for myoctl. pyproject.toml beside it names the parts; see docs/plugins.md."""

import socket

import numpy as np
from numpy.typing import NDArray


def teager(x: NDArray[np.float64], rate: float) -> float:
    """The log of the root of the mean Teager-Kaiser energy, |x[i]² - x[i-1] x[i+1]|."""
    return float(0.5 * np.log(np.abs(x[1:-1] ** 2 - x[:-2] * x[2:]).mean()))


teager.log_amplitude = True  # type: ignore[attr-defined]  # a gain g adds ln g


class Udp:
    """Datagrams to a port of this machine. Each has the number of its first sample as a uint32,
    and then rows of float32 microvolts, all little-endian."""

    usage = "PORT"
    unit = "uV"

    def __init__(self, address: str, rate: float = 1000.0, channels: int = 8) -> None:
        if not (address.isdecimal() and 0 < int(address) < 2**16):
            raise ValueError("give a port after a colon, as in example.udp:9000")
        self.port, self.rate = int(address), rate
        self.channels = [f"EMG {number + 1}" for number in range(channels)]

    def open(self) -> None:
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", self.port))
        self.due: int | None = None

    def read(self, timeout: float) -> NDArray[np.float64] | None:
        self.socket.settimeout(timeout)
        try:
            data = self.socket.recv(65_536)
        except TimeoutError:
            return None
        width, first = len(self.channels), int.from_bytes(data[:4], "little")
        lost = 0 if self.due is None else (first - self.due) % 2**32
        if len(data) % (4 * width) != 4 % (4 * width) or lost > self.rate:
            raise OSError("a datagram is of the wrong size, or out of order")
        rows = np.frombuffer(data[4:], "<f4").reshape(-1, width)
        self.due = first + len(rows)
        return np.vstack([np.full((lost, width), np.nan), rows])

    def close(self) -> None:
        self.socket.close()
