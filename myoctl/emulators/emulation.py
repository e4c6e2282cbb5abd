"""Playing a signal through an emulated amplifier, in real time, with faults on request."""

import logging
import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, Protocol, Self

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.base.errors import InputError
from myoctl.emulators import bitalino, boards, myo, neuroscan, otb, trigno
from myoctl.emulators.amplifier import Amplifier
from myoctl.emulators.ends import ENDS, TICK_S

log = logging.getLogger(__name__)
LAP_GAIN = 0.1  # the most by which a later lap is weaker than the first
CATCH_UP_S = 0.05  # of late signal, sent with the next block
AMPLIFIERS: dict[str, type[Amplifier]] = {
    "bitalino": bitalino.Bitalino,
    "chords": boards.Chords,
    "curry": neuroscan.Curry,
    "cyton": boards.Cyton,
    "iio": boards.IioAdc,
    "lsl": boards.LslSource,
    "muovi": otb.Muovi,
    "myo": myo.Myo,
    "neuroscan": neuroscan.Acquire,
    "quattrocento": otb.Quattrocento,
    "serial-text": boards.SerialText,
    "sessantaquattro": otb.Sessantaquattro,
    "trigno": trigno.Trigno,
}


class Signal(Protocol):
    def read(self, n: int) -> Floats:
        """The next n rows of microvolts; fewer at the end."""


class Playback:
    """The daemon takes an exact repeat for a frozen stream, so each lap has a gain of its own."""

    def __init__(self, samples: Floats, loop: bool = False) -> None:
        self._samples, self._loop, self._position = samples, loop, 0
        self._centre = np.median(np.nan_to_num(samples), axis=0) if loop else 0.0

    def read(self, n: int) -> Floats:
        start, self._position = self._position, self._position + n
        if not self._loop:
            return self._samples[start : start + n]
        laps, places = np.divmod(np.arange(start, start + n), len(self._samples))
        rows, less = self._samples[places], LAP_GAIN * (laps[:, None] * 0.618034 % 1)
        varied: Floats = rows - less * (np.nan_to_num(rows) - self._centre)
        return varied


class FrontEnd:
    """Takes the electrodes' offsets away, and amplifies what is left."""

    def __init__(self, signal: Signal, offsets: Floats, gain: float) -> None:
        self._signal, self._offsets, self._gain = signal, offsets, gain

    def read(self, n: int) -> Floats:
        return (self._signal.read(n) - self._offsets) * self._gain


@dataclass(frozen=True)
class Fault:
    """stall: hold samples back for `amount` seconds, then send them all. drop: lose `amount`
    samples. garbage: insert `amount` random bytes. disconnect: stay away for `amount` seconds."""

    kind: Literal["stall", "drop", "garbage", "disconnect"]
    amount: float
    at: float = 0.0  # seconds of signal; one that is past happens at once


class Emulation:
    """Serves one host after another, on a thread. The signal waits while there is none."""

    def __init__(
        self,
        settings: dict[str, Any],
        address: str,
        rate: float,
        channels: int,
        make_signal: Callable[[float], Signal],
        seed: int = 0,
    ) -> None:
        """`make_signal` is given the rate that the amplifier and its first host settle on."""
        if settings["driver"] not in AMPLIFIERS:
            raise InputError(
                f"{settings['driver']} has no wire to emulate. Choose from {', '.join(AMPLIFIERS)}."
            )
        self._new_amplifier = partial(AMPLIFIERS[settings["driver"]], settings, rate, channels)
        self._make_signal = make_signal
        self._signal: Signal | None = None
        self._random = np.random.default_rng(seed)
        self._requests: queue.SimpleQueue[Fault] = queue.SimpleQueue()
        self._faults: list[Fault] = []
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self.amplifier = self._new_amplifier()
        self.end = ENDS[self.amplifier.end](self.amplifier, address)
        self.address = self.end.address
        self.played = 0
        self.finished = threading.Event()

    def request(self, fault: Fault) -> None:
        self._requests.put(fault)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join()
        self.end.close()

    def _run(self) -> None:
        while not self._stop.is_set():
            amplifier, away = self._new_amplifier(), 0.0
            with suppress(OSError):
                if not self.end.connect(amplifier):
                    continue
                log.info("A host has connected")
                self.amplifier = amplifier
                self.end.reply(amplifier.greeting())
                away = self._serve(amplifier)
            self.end.disconnect(by_fault=away > 0)
            self._stop.wait(away)

    def _serve(self, amplifier: Amplifier) -> float:
        """Until the connection is to end. Gives the seconds to stay away after it."""
        began = time.monotonic()
        self._held, self._held_until, self._dropping = b"", 0.0, 0
        while not (self._stop.is_set() or amplifier.hang_up):
            block = max(round(amplifier.block_ms * amplifier.rate / 1000), 1)
            due = began + (amplifier.row + block) / amplifier.rate - time.monotonic()
            playing = amplifier.streaming and not self.finished.is_set()
            if commands := self.end.receive(min(max(due, 0), TICK_S) if playing else TICK_S):
                amplifier.inbox += commands
                self.end.reply(amplifier.obey())
            if not playing:
                began, amplifier.row = time.monotonic(), 0
            elif due <= TICK_S and not commands:
                if (away := self._take_faults(amplifier)) is not None:
                    return away
                # On a busy machine, one block a turn might never catch up.
                overdue = int(min(max(-due, 0), CATCH_UP_S) * amplifier.rate) // block
                self._play(amplifier, block * (1 + overdue))
        return 0.0

    def _take_faults(self, amplifier: Amplifier) -> float | None:
        while not self._requests.empty():
            self._faults.append(self._requests.get())
        for fault in [f for f in self._faults if f.at * amplifier.rate <= self.played]:
            self._faults.remove(fault)
            log.info("Fault: %s %g", fault.kind, fault.amount)
            if fault.kind == "disconnect":
                return fault.amount
            if fault.kind == "stall":
                self._held_until = time.monotonic() + fault.amount
            elif fault.kind == "drop":
                self._dropping += round(fault.amount)
            elif self.end.is_byte_stream:
                self._held += self._random.bytes(round(fault.amount))
        return None

    def _play(self, amplifier: Amplifier, block: int) -> None:
        self._signal = self._signal or self._make_signal(amplifier.rate)
        samples = self._signal.read(block)[:, : amplifier.channels]
        self.played += len(samples)
        ended, dropped = len(samples) < block, min(self._dropping, len(samples))
        self._dropping -= dropped
        amplifier.row += dropped
        if len(samples := samples[dropped:]):
            unused = amplifier.channels - samples.shape[1]
            self._held += amplifier.encode(np.pad(samples, [(0, 0), (0, unused)]))
            amplifier.row += len(samples)
        if self._held and (ended or time.monotonic() >= self._held_until):
            self._write(everything=ended)
        if ended:
            self.finished.set()

    def _write(self, everything: bool) -> None:
        """Split what is due at random, and now and then keep its tail for the next write."""
        data, cuts = self._held, [len(self._held)]
        if self.end.is_byte_stream:
            cuts = [*sorted(self._random.integers(len(data), size=2).tolist()), len(data)]
            if not everything and self._random.random() < 0.2:
                cuts.pop()
        for start, stop in zip([0, *cuts], cuts, strict=False):
            self.end.send(data[start:stop])
        self._held = data[cuts[-1] :]
