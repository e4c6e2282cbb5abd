"""An ADC on the board itself, through the buffers of Linux's Industrial I/O."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Annotated

import numpy as np
from msgspec import Meta

from myoctl.base.arrays import Floats
from myoctl.base.errors import InputError, suggest
from myoctl.drivers.base import Block, LinkError, Profile, Stream
from myoctl.drivers.links import Link
from myoctl.drivers.wire import WireDriver

DEVICES = Path("sys/bus/iio/devices")
TYPE = re.compile(r"(be|le):([suSU])(\d+)/(8|16|32|64)(?:X1)?(?:>>(\d+))?")
TIMESTAMP = "in_timestamp"


@dataclass(frozen=True)
class Element:
    """One value in a row of the buffer."""

    type: str  # as in le:s12/16>>4
    offset: float = 0.0
    scale: float = 1.0


class IioParser:
    """Rows of elements in index order, each aligned to its own size."""

    def __init__(self, elements: list[Element], rate: float, timestamp: int | None = None) -> None:
        """`timestamp` is the element that holds nanoseconds, which alone reveal an overrun."""
        self._elements, self._rate, self._timestamp = elements, rate, timestamp
        self._bits, formats = [], []
        for element in elements:
            if not (match := TYPE.fullmatch(element.type)):
                raise InputError(
                    f"The IIO type {element.type!r} is not supported. Use another ADC."
                )
            order, sign, bits, storage, shift = match.groups()
            formats.append(f"{'>' if order == 'be' else '<'}u{int(storage) // 8}")
            self._bits.append((int(bits), int(shift or 0), sign in "sS"))
        self._row = np.dtype([(f"e{k}", each) for k, each in enumerate(formats)], align=True)
        self._buffer = b""
        self._last_time: float | None = None

    def feed(self, data: bytes) -> list[Block]:
        data = self._buffer + data
        whole = len(data) - len(data) % self._row.itemsize
        rows, self._buffer = np.frombuffer(data[:whole], self._row), data[whole:]
        if not whole:
            return []
        columns = [self._values(rows[f"e{k}"], k) for k in range(len(self._elements))]
        lost = np.zeros(len(rows))
        if self._timestamp is not None:
            times = columns.pop(self._timestamp) * 1e-9
            before = times[0] if self._last_time is None else self._last_time
            periods = np.diff(times, prepend=before) * self._rate
            lost, self._last_time = np.where(periods > 1.8, periods.round() - 1, 0), times[-1]
        samples = np.column_stack(columns)
        edges = sorted({0, *np.flatnonzero(lost).tolist(), len(rows)})
        return [Block(samples[a:b], int(lost[a])) for a, b in pairwise(edges)]

    def _values(self, words: Floats, index: int) -> Floats:
        (bits, shift, signed), element = self._bits[index], self._elements[index]
        topmost = words.astype(np.uint64) << np.uint64(max(64 - bits - shift, 0))
        counts = (topmost.view(np.int64) if signed else topmost) >> (64 - bits)
        return (counts.astype(np.float64) + element.offset) * element.scale


class IioProfile(Profile, frozen=True):
    rate_hz: Annotated[float, Meta(gt=0)] | None = None
    gain: Annotated[float, Meta(gt=0)] = 1.0
    inputs: tuple[str, ...] = ()
    trigger: str = ""


class Iio(WireDriver[IioProfile]):
    profile_type = IioProfile
    usage = "NAME, as in /sys/bus/iio/devices/*/name, or the path of that folder"
    _enable: Path | None = None

    def _open(self) -> Stream:
        folder = self._find()
        try:
            return self._start(folder)
        except OSError as error:
            raise LinkError(
                f"Cannot use {error.filename or folder}: {error.strerror}. Check that no other "
                "program has the ADC, that this user may write there (see the udev rules), and "
                "that the profile names a trigger if the ADC needs one."
            ) from None
        except InputError:
            raise
        except ValueError as error:
            raise LinkError(f"{folder} holds an odd value ({error}). Check its driver.") from None

    def _find(self) -> Path:
        if "/" in self.address:
            return Path(self.address)
        names = {}
        for folder in sorted(("/" / DEVICES).glob("iio:device*")):
            names[folder.name] = folder
            with suppress(OSError):
                names.setdefault((folder / "name").read_text().strip(), folder)
        if self.address not in names:
            remedy = suggest(self.address, names) if names else "Load the ADC's kernel driver."
            raise LinkError(f"There is no IIO device named {self.address!r}. {remedy}")
        return names[self.address]

    def _start(self, folder: Path) -> Stream:
        newer = (folder / "buffer0").is_dir()
        buffer, scan = (
            folder / n for n in (["buffer0"] * 2 if newer else ["buffer", "scan_elements"])
        )
        # Opened first: that fails if another program has the ADC, before its settings are touched.
        root = folder.parents[4] if folder.match(f"{DEVICES}/*") else Path("/")
        self._link = Link(_open_nonblocking(root / "dev" / folder.name), str(folder))
        self._enable = buffer / "enable"
        self._enable.write_text("0")

        available = sorted(
            (path.name.removesuffix("_en") for path in scan.glob("in_*_en")),
            key=lambda name: int((scan / f"{name}_index").read_text()),
        )
        voltages = self._voltages(available, folder)
        enabled = [name for name in available if name in (*voltages, TIMESTAMP)]
        for name in available:
            (scan / f"{name}_en").write_text(str(int(name in enabled)))
        if self.profile.trigger:
            (folder / "trigger/current_trigger").write_text(self.profile.trigger)
        rate, stated = self._set_rate(folder)

        scaled = all(_attribute(folder, name, "scale") is not None for name in voltages)
        elements = []
        for name in enabled:
            kind, millivolts = (
                (scan / f"{name}_type").read_text(),
                _attribute(folder, name, "scale"),
            )
            scale = 1000 * millivolts / self.profile.gain if scaled and millivolts else 1.0
            elements.append(Element(kind.strip(), _attribute(folder, name, "offset") or 0.0, scale))
        clock = enabled.index(TIMESTAMP) if TIMESTAMP in enabled else None
        self._parser = IioParser(elements, rate, clock)

        (buffer / "length").write_text(str(round(2 * rate)))
        with suppress(OSError):  # wake every 5 ms, not for every row
            (buffer / "watermark").write_text(str(max(round(rate / 200), 1)))
        self._enable.write_text("1")
        names = [name.removeprefix("in_") for name in enabled if name != TIMESTAMP]
        resolution = elements[enabled.index(voltages[0])].scale
        return Stream(rate, names, "uV" if scaled else "", resolution, rate_is_assumed=not stated)

    def _voltages(self, available: list[str], folder: Path) -> list[str]:
        """The profile's inputs, or else the single-ended ones."""
        wanted = [f"in_{name}" for name in self.profile.inputs]
        for name in wanted:
            if name not in available:
                choices = [each.removeprefix("in_") for each in available]
                raise InputError(
                    f"{folder} has no input {name[3:]!r}. {suggest(name[3:], choices)}"
                )
        voltages = [name for name in available if name.startswith("in_voltage")]
        chosen = wanted or [name for name in voltages if "-" not in name] or voltages
        if not chosen:
            raise InputError(f"{folder} has no buffered voltage input. Use an ADC that streams.")
        return chosen

    def _set_rate(self, folder: Path) -> tuple[float, bool]:
        """The rate, and whether the device itself states it."""
        wanted = self.profile.rate_hz or self.expected.rate
        for name in ("sampling_frequency", "in_voltage_sampling_frequency"):
            if (path := folder / name).exists():
                if wanted and float(path.read_text()) != wanted:
                    with suppress(OSError):  # what it reads back is checked against the model
                        path.write_text(f"{wanted:g}")
                return float(path.read_text()), True
        if wanted is None:
            raise InputError(f"{folder} states no rate. Give its trigger's rate with --rate.")
        return wanted, False

    def _close(self) -> None:
        if self._enable:
            with suppress(OSError):
                self._enable.write_text("0")
        self._enable = None
        super()._close()


def _attribute(folder: Path, channel: str, name: str) -> float | None:
    """A channel's own scale or offset, or else the one that all voltages share."""
    paths = [folder / f"{channel}_{name}", folder / f"in_voltage_{name}"]
    found = [path for path in paths if path.exists() and channel != TIMESTAMP]
    return float(found[0].read_text()) if found else None


def _open_nonblocking(path: Path) -> object:
    return open(
        path, "rb", buffering=0, opener=lambda name, flags: os.open(name, flags | os.O_NONBLOCK)
    )
