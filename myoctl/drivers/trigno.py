"""Delsys Trigno, through the Trigno Control Utility on a Windows PC."""

import logging
from typing import Annotated

import numpy as np
from msgspec import Meta
from numpy.typing import NDArray

from myoctl.base.arrays import Floats
from myoctl.drivers import links
from myoctl.drivers.base import LARGE_BUFFER, Block, Expected, LinkError, Profile, Stream
from myoctl.drivers.wire import WireDriver

log = logging.getLogger(__name__)
COLUMNS = 16
END = b"\r\n\r\n"
BANNER = "Delsys Trigno System"
HINT = "Start the Trigno Control Utility on that PC, and let it through the firewall."
DATA_HINT = "Give the utility's EMG port as `data_port`, in a copy of the profile."
REPLY_S, START_S = 3.0, 8.0
PLAIN = bytes(sign | top for sign in (0, 128) for top in range(24, 65))  # top bytes: 2e-24 to 8


class TrignoParser:
    """Rows of 16 float32 volts, with no counter or mark.

    So a slip shows only as values that no sensor gives, and only a new connection can mend it.
    """

    def __init__(self, columns: list[int], byte_order: str = "<") -> None:
        self._columns, self._type = np.array(columns, np.intp), np.dtype(f"{byte_order}f4")
        self._buffer, self._top_byte = b"", 3 if byte_order == "<" else 0

    def feed(self, data: bytes) -> list[Block]:
        data = self._buffer + data
        whole = len(data) - len(data) % (4 * COLUMNS)
        self._buffer = data[whole:]
        volts = np.frombuffer(data, self._type, whole // 4).reshape(-1, COLUMNS)
        # Nearly always, a glance at the bytes shows that all but the zeros are plain.
        others = data[self._top_byte : whole : 4].translate(None, PLAIN)
        if others and len(others) != volts.size - np.count_nonzero(volts):
            volts = _checked(volts)
        return [Block(volts.take(self._columns, axis=1).astype(np.float64) * 1e6)] if whole else []


def _checked(values: NDArray[np.floating]) -> Floats:
    with np.errstate(invalid="ignore"):
        volts = values.astype(np.float64)
    size = np.abs(volts)
    if (wild := ((size > 10) & (size < np.inf)) | ((size > 0) & (size < 1e-24))).any():
        raise LinkError(
            f"The Trigno stream has slipped: it holds {volts[wild][0]:.3g} V, where sensors "
            "give up to 0.011 V. Check that the port is the utility's command port."
        )
    return volts


def _first_index(starts: dict[int, int], counts: dict[int, int]) -> int:
    """Columns count from 1. The vendor's guide also counts from 0, but a lone 0 proves nothing:
    the first sensor must give it, and the others must agree."""
    if not starts or starts[min(starts)] or list(starts.values()).count(0) > 1:
        return 1
    wider = [sum(counts[n] - 1 for n in starts if n < slot) for slot in starts]
    return int(any(starts[slot] >= slot + extra for slot, extra in zip(starts, wider, strict=True)))


class TrignoProfile(Profile, frozen=True):
    data_port: Annotated[int, Meta(gt=0, le=65_535)] | None = None


class Trigno(WireDriver[TrignoProfile]):
    buffer_values = LARGE_BUFFER
    profile_type = TrignoProfile
    usage = "HOST[:COMMAND_PORT], the PC that runs the Trigno Control Utility"

    def __init__(self, profile: TrignoProfile, address: str, expected: Expected) -> None:
        super().__init__(profile, address, expected)
        self._host, self._port = links.host_and_port(self.address, 50_040)
        self._data_port = profile.data_port or self._port + 3
        self._commands: links.Link | None = None
        self._replies = b""
        self._started = False
        self._off: list[int] = []

    def _open(self) -> Stream:
        self._commands, self._replies = links.connect(self._host, self._port, HINT), b""
        if not (banner := self._reply(REPLY_S)).startswith(BANNER):
            raise LinkError(f"{self._commands.name} said {banner[:40]!r}, not {BANNER!r}. {HINT}")
        try:
            sensors, rate = self._sensors(), self._rate()
        except (ValueError, ZeroDivisionError) as error:
            raise LinkError(f"The utility's reply makes no sense ({error}). Restart it.") from None
        on = {name: column for name, column in sensors.items() if column is not None}
        order = ">" if self._ask("ENDIANNESS?") == "BIG" else "<"
        self._parser = TrignoParser(list(on.values()), order)
        self._link = links.connect(self._host, self._data_port, DATA_HINT)
        if (reply := self._ask("START", START_S)) != "OK":
            raise LinkError(
                f"The utility answered START with {reply!r}. Close any other program that is "
                "connected to it: only the first may start the sensors."
            )
        self._started = True
        return Stream(rate, list(on), "uV", places=tuple(sensors) if self._off else ())

    def _sensors(self) -> dict[str, int | None]:
        """The column of each EMG channel. None if it is off, when its replies mean nothing."""
        paired = [n for n in range(1, COLUMNS + 1) if self._ask(f"SENSOR {n} PAIRED?") == "YES"]
        active = [n for n in paired if self._ask(f"SENSOR {n} ACTIVE?") != "NO"]
        counts = {n: self._number(f"SENSOR {n} EMGCHANNELCOUNT?", 1) for n in active}
        starts = {n: self._number(f"SENSOR {n} STARTINDEX?", n) for n in active if counts[n]}
        first = _first_index(starts, counts)
        off = [n for n in paired if n not in active or starts.get(n, first) < first]
        sensors: dict[str, int | None] = {}
        for slot in sorted({*starts, *off}):
            if slot in off:
                sensors[f"Sensor {slot}"] = None
                continue
            count = min(counts[slot], COLUMNS + first - starts[slot])
            for channel in range(count):
                name = f"Sensor {slot}" + (f".{channel + 1}" if count > 1 else "")
                sensors[name] = starts[slot] - first + channel
        if len(sensors) == len(off):
            raise LinkError(
                "No EMG sensor is paired and on. Check them in the Trigno Control Utility."
            )
        if off and off != self._off:
            log.warning("Paired but not active, so left out: sensor %s.", ", ".join(map(str, off)))
        self._off = off
        return sensors

    def _rate(self) -> float:
        if self._ask("BACKWARDS COMPATIBILITY?") == "YES":
            if self._ask("UPSAMPLING?").endswith("ON"):
                return 2000.0
            for_older_sensors = self._data_port in (50_041, self._port + 1)
            return (26 if for_older_sensors else 15) / 0.0135
        rate = int(self._ask("MAX SAMPLES EMG?")) / float(self._ask("FRAME INTERVAL?"))
        if not 0 < rate < 1e6:
            raise ValueError(f"a rate of {rate:g} Hz")
        return rate

    def _number(self, question: str, otherwise: int) -> int:
        """Older versions of the utility do not know every question."""
        reply = self._ask(question)
        return int(reply) if reply.isdecimal() else otherwise

    def _ask(self, command: str, timeout: float = REPLY_S) -> str:
        assert self._commands
        self._commands.send(command.encode() + END)
        return self._reply(timeout)

    def _reply(self, timeout: float) -> str:
        assert self._commands
        self._replies += self._commands.receive_until(lambda d: END in self._replies + d, timeout)
        reply, complete, self._replies = self._replies.partition(END)
        if not complete:
            raise LinkError(f"{self._commands.name} does not answer as a Trigno does. {HINT}")
        return reply.decode("ascii", "replace").strip()

    def _close(self) -> None:
        if self._commands:
            self._commands.close(b"STOP" + END + b"QUIT" + END if self._started else b"")
        self._commands, self._started = None, False
        super()._close()
