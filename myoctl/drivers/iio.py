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
from numpy.lib.stride_tricks import sliding_window_view

from myoctl.base.arrays import Floats
from myoctl.base.errors import InputError, suggest
from myoctl.drivers.base import LARGE_BUFFER, Block, LinkError, Profile, Stream
from myoctl.drivers.iio_sysfs import DEVICES, TIMESTAMP, Adc, name_of
from myoctl.drivers.links import Link
from myoctl.drivers.wire import WireDriver

TYPE = re.compile(r"(be|le):([suSU])(\d+)/(8|16|32|64)(?:X1)?(?:>>(\d+))?")
RECENT_STEPS = 5  # whose median is the usual one
LONG_STEP = 1.8  # times the usual one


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
        self._last_time = np.empty(0)
        self._steps = np.full(RECENT_STEPS, np.inf)

    def feed(self, data: bytes) -> list[Block]:
        data = self._buffer + data
        whole = len(data) - len(data) % self._row.itemsize
        rows, self._buffer = np.frombuffer(data[:whole], self._row), data[whole:]
        if not whole:
            return []
        columns = [self._values(rows[f"e{k}"], k) for k in range(len(self._elements))]
        lost = np.zeros(len(rows))
        if self._timestamp is not None:
            lost = self._losses(columns.pop(self._timestamp) * 1e-9)
        samples = np.column_stack(columns)
        edges = sorted({0, *np.flatnonzero(lost).tolist(), len(rows)})
        return [Block(samples[a:b], int(lost[a])) for a, b in pairwise(edges)]

    def _losses(self, times: Floats) -> Floats:
        """Before each row. Steps that are all long are a slow trigger, and lose nothing."""
        before = self._last_time if len(self._last_time) else times[:1]
        steps = np.diff(times, prepend=before) * self._rate
        history = np.concatenate([self._steps, steps])
        self._last_time, self._steps = times[-1:], history[-RECENT_STEPS:]
        if steps.max() <= LONG_STEP:
            return np.zeros(len(steps))
        usual = np.median(sliding_window_view(history[:-1], RECENT_STEPS), axis=1)
        steps = steps / np.maximum(usual, 1)
        return np.where(steps > LONG_STEP, steps.round() - 1, 0)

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
    buffer_values = LARGE_BUFFER
    profile_type = IioProfile
    usage = "NAME, as in /sys/bus/iio/devices/*/name, or the path of that folder"
    _running: Adc | None = None

    def _open(self) -> Stream:
        folder = self._find()
        try:
            return self._start(Adc(folder))
        except OSError as error:
            raise LinkError(
                f"Cannot use {error.filename or folder}: {error.strerror}. Check that no other "
                "program has the ADC, and that this user may write there (see the udev rules)."
            ) from None
        except InputError:
            raise
        except ValueError as error:
            raise LinkError(f"{folder} holds an odd value ({error}). Check its driver.") from None

    def _find(self) -> Path:
        if "/" in self.address:
            if not Path(self.address).is_dir():
                raise LinkError(f"{self.address} is no folder. Load the ADC's kernel driver.")
            return Path(self.address)
        names = {}
        for folder in sorted(("/" / DEVICES).glob("iio:device*")):
            names[folder.name] = folder
            names.setdefault(name_of(folder) or folder.name, folder)
        if self.address not in names:
            remedy = suggest(self.address, names) if names else "Load the ADC's kernel driver."
            raise LinkError(f"There is no IIO device named {self.address!r}. {remedy}")
        return names[self.address]

    def _start(self, adc: Adc) -> Stream:
        voltages = adc.voltages(self.profile.inputs)
        # Opened first: that fails if another program has the ADC, before its settings are touched.
        self._link, self._running = Link(_open_nonblocking(adc.node), str(adc.folder)), adc
        adc.stop()
        enabled = adc.select(voltages)
        if self.profile.trigger:
            adc.choose_trigger(self.profile.trigger)
        rate = adc.set_rate(voltages, self.profile.rate_hz or self.expected.rate)

        scaled = all(adc.number(name, "scale") is not None for name in voltages)
        elements = []
        for name in enabled:
            kind, millivolts = (adc.scan / f"{name}_type").read_text(), adc.number(name, "scale")
            scale = 1000 * millivolts / self.profile.gain if scaled and millivolts else 1.0
            elements.append(Element(kind.strip(), adc.number(name, "offset") or 0.0, scale))
        clock = enabled.index(TIMESTAMP) if TIMESTAMP in enabled else None
        self._parser = IioParser(elements, rate, clock)

        adc.start(rate)
        names = [name.removeprefix("in_") for name in enabled if name != TIMESTAMP]
        resolution = elements[enabled.index(voltages[0])].scale
        # Whatever the files say, a slow bus or an outside trigger may set the pace.
        return Stream(rate, names, "uV" if scaled else "", resolution, rate_is_assumed=True)

    def _close(self) -> None:
        if self._running:
            with suppress(OSError):
                self._running.stop()
        self._running = None
        super()._close()


def _open_nonblocking(path: Path) -> object:
    return open(
        path, "rb", buffering=0, opener=lambda name, flags: os.open(name, flags | os.O_NONBLOCK)
    )
