"""A device as its users need it: the chosen channels, checked against what was promised."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from myoctl.base import clock
from myoctl.base.errors import InputError
from myoctl.base.wording import Option, Remedy
from myoctl.drivers.base import Block, Expected, LinkError, Stream
from myoctl.drivers.registry import make_driver
from myoctl.drivers.sharing import other_readers, shared_port
from myoctl.drivers.timing import RateMeter
from myoctl.model.compatibility import check_fit, check_raw, same_rate
from myoctl.model.file import FrozenModel
from myoctl.recordings.recording import check_picks, order_of

log = logging.getLogger(__name__)
# A lost sample or two barely changes a window, and a radio may lose one in twelve. More is a gap.
SHORT_LOSS_S, SHORT_LOSS_SAMPLES = 0.005, 2
FEWEST_KEPT = 0.8  # of the samples, where such losses go on
DEAD_S = 2.0  # of silence, after which the link is given up
FIRST_SAMPLE_S = 5.0
READERS_S = 1.0  # between two searches for other readers of the port, while samples are being lost
RAW_CHECK_S = 0.24  # of signal: just under the first window


class Source:
    """`read` raises `LinkError` where reconnecting may help, and `InputError` where it cannot."""

    def __init__(
        self,
        device: str,
        picks: Sequence[int] | None = None,
        model: FrozenModel | None = None,
        rate: float | None = None,
        dead_s: float = DEAD_S,
    ) -> None:
        """`model`, or else `rate`, stands in for what a protocol does not announce."""
        self.name, self.model, self._picks = device, model, None if picks is None else list(picks)
        self._rate, self._dead_s = rate, dead_s
        self.driver = make_driver(device, self._expected(model.rate if model else rate))
        self.meter = RateMeter()
        self.lost = 0
        self._names: list[str] = []  # of the channels picked when it was last open
        self._discredited = False  # its rate was wrong when last measured
        self.has_worked = False  # has it ever passed every check?
        self.shared = False  # had another program its serial port open, when last looked for?
        self._searched = -READERS_S

    def _expected(self, rate: float | None) -> Expected:
        names, unit = (tuple(self.model.channels), self.model.unit) if self.model else ((), None)
        width = max(self._picks) + 1 if self._picks else len(names)
        return Expected(rate, width, names, unit, picked=bool(self._picks))

    def open(self) -> Stream:
        try:
            stream = self.driver.open()
        except LinkError as error:
            raise self.cause_of(error) from None
        self._other_readers()
        trained = list(map(self.driver.own_name, self.model.channels)) if self.model else []
        columns = self._as_before(stream.channels, self._pick(stream, trained))
        names = [stream.channels[column] for column in columns]
        if order := order_of(trained, names):
            columns = [columns[index] for index in order]
        elif self.model and not self.has_worked and same_rate(stream.rate, self.model.rate):
            self._check_inputs(stream, names, trained)
        self._columns = None if columns == list(range(len(stream.channels))) else columns
        stream = replace(stream, channels=[stream.channels[column] for column in columns])
        if self.model:
            check_fit(self.model, self.name, stream.rate, len(stream.channels), stream.unit)
        elif self._rate and not same_rate(self._rate, stream.rate):
            raise InputError(
                f"{self.name} runs at {stream.rate:g} Hz." + Remedy("Leave out " + Option("rate"))
            )
        self._names = names
        self.stream, self.meter, self._kept = stream, RateMeter(), RateMeter()
        self._wrong_rate: float | None = None
        self._deadline = clock.now() + max(FIRST_SAMPLE_S, self._dead_s)
        self._opening = np.empty((0, len(stream.channels)))
        return stream

    def _pick(self, stream: Stream, trained: list[str]) -> list[int]:
        """A sensor that is off keeps its number, or a flat battery would put each later muscle in
        its neighbour's place."""
        picks, everything = self._picks, list(range(len(stream.channels)))
        check_picks(picks or everything, len(stream.places or everything), self.name)
        if not stream.places:
            return picks or everything
        needed = [stream.places[pick] for pick in picks] if picks else trained
        if off := [n for n in needed if n in stream.places and n not in stream.channels]:
            raise LinkError(
                f"{self.name} is without {', '.join(off)}. Switch that on, and check its charge."
            )
        return [stream.channels.index(name) for name in needed] if picks else everything

    def _as_before(self, offered: list[str], columns: list[int]) -> list[int]:
        """Where a sensor comes or goes between two connections, the others change columns."""
        before, now = self._names, [offered[column] for column in columns]
        if now == before or len(now) != len(set(before)) or not set(before) & set(offered):
            return columns
        if gone := [name for name in before if name not in offered]:
            raise LinkError(f"{self.name} has come back without {', '.join(gone)}. Restore that.")
        return [offered.index(name) for name in before]

    def _check_inputs(self, stream: Stream, picked: list[str], trained: list[str]) -> None:
        """Where the device has the model's channels among others, say which they are."""
        offered, places = stream.channels, stream.places or stream.channels
        if set(trained) < set(offered) and picked != trained:
            option = Option("channels", channels_option([places.index(name) for name in trained]))
            if not self._picks:
                raise InputError(
                    f"{self.name} has {len(offered)} channels, but the model was trained on "
                    f"{len(trained)} of them." + Remedy("Give " + option)
                )
            log.warning("The model was trained on %s. Give that, unless the leads moved.", option)
        elif not self._picks:
            _warn_of_other_inputs(self.name, picked, trained)

    def read(self, timeout: float) -> Block:
        if self._wrong_rate is not None:  # one block has gone out as doubtful, to say why
            misrated = InputError(
                f"{self.name} delivers {self._wrong_rate:.0f} samples a second, where "
                f"{self.stream.rate:g} are expected. Set the device to that rate, check that its "
                "link is fast enough, or train at the rate that it has."
            )
            raise self.cause_of(misrated)
        try:
            block, now, rate = self.driver.read(timeout), clock.now(), self.stream.rate
        except LinkError as error:
            raise self.cause_of(error) from None
        samples = block.samples if self._columns is None else block.samples[:, self._columns]
        if not len(samples):
            if now > self._deadline:
                silent = LinkError(f"{self.name} has gone silent. Check its power and its link.")
                raise self.cause_of(silent)
            return Block(samples)
        self._deadline = now + self._dead_s
        self.lost += block.lost
        long_loss = block.lost > max(SHORT_LOSS_S * rate, SHORT_LOSS_SAMPLES)
        if (block.gap or long_loss) and now > self._searched + READERS_S:
            self._other_readers()
        self.meter.add(len(samples) + block.lost, now)
        self._kept.add(len(samples) + block.lost * long_loss, now)
        if self.meter.rate is not None:
            self._wrong_rate = self._contradiction()
            self._discredited = self._wrong_rate is not None
        if self.model and len(self._opening) < RAW_CHECK_S * rate:
            self._opening = np.concatenate([self._opening, samples])
            if len(self._opening) >= RAW_CHECK_S * rate:
                check_raw(self.model, self.name, self._opening)
        self.has_worked |= self.meter.rate is not None and not self._discredited
        return Block(samples, block.lost, block.gap or long_loss, block.guessed)

    def cause_of(self, error: InputError) -> InputError:
        """A second reader of a serial port takes bytes, which looks like any fault of the link.

        To have the port open is no fault in itself: that is a way to keep a board from resetting.
        """
        readers = self._other_readers()
        return shared_port(self.driver.address, readers) if readers else error

    def _other_readers(self) -> list[str]:
        readers = other_readers(self.driver.address)
        self.shared, self._searched = bool(readers), clock.now()
        return readers

    def _contradiction(self) -> float | None:
        """The measured rate, if it is wrong. Short losses without end make it so too."""
        if self.meter.contradicts(self.stream.rate):
            return self.meter.rate
        kept = self._kept.rate
        return kept if kept and kept < FEWEST_KEPT * self.stream.rate else None

    @property
    def doubtful(self) -> bool:
        """Was the rate wrong last time, or is it assumed while the first arrivals belie it?"""
        rough = self.meter.so_far
        unproven = self.stream.rate_is_assumed and self.meter.rate is None
        off = rough is not None and not 0.7 < rough / self.stream.rate < 1.4
        return self._discredited or (unproven and off)

    def cue(self, gesture: str | None) -> None:
        self.driver.cue(gesture)

    def close(self) -> None:
        self.driver.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def channels_option(picks: Sequence[int]) -> str:
    """Indices from 0 as --channels takes them: `1-4,7`."""
    runs: list[list[int]] = []
    for pick in picks:
        if runs and runs[-1][-1] == pick:
            runs[-1][1:] = [pick + 1]
        else:
            runs.append([pick + 1])
    return ",".join("-".join(map(str, run)) for run in runs)


def _warn_of_other_inputs(device: str, names: list[str], trained: list[str]) -> None:
    """EMG 1 to 8 where the model knows EMG 9 to 16: most likely, --channels was forgotten."""
    kinds = {name.rstrip("0123456789") for name in (*names, *trained)}
    if len(kinds) == 1 and len(names) == len(trained) and names != trained:
        log.warning(
            "%s gives %s, but the model was trained on %s. If those are other electrodes, pick "
            "them with %s.",
            device,
            ", ".join(names),
            ", ".join(trained),
            Option("channels"),
        )
