"""From all of a file's channels to its signals, of one rate, with a note on what is left out."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from myoctl.base.errors import InputError, suggest
from myoctl.base.wording import Option, Remedy
from myoctl.recordings.labels import markers_of_trigger
from myoctl.recordings.options import MAX_CHANNELS, ReadOptions, check_size
from myoctl.recordings.recording import Marker, Recording
from myoctl.recordings.resampling import resample
from myoctl.recordings.roles import EMG, Channel, Role, judge_by_names
from myoctl.recordings.units import PHYSICAL, microvolts_per, note_on_units

# What stays beside the voltages: nothing, what is in no other unit, or all.
Beside = Literal["nothing", "unstated", "all"]
UNSAID = (Role.SIGNAL, Role.LABEL, Role.TIME, Role.OTHER_RATE)  # put to use, or noted by itself
BIOPOTENTIALS = ("EMG", "EEG", "ECOG", "SEEG")  # as BIDS calls them


@dataclass(frozen=True)
class Signals:
    path: Path
    channels: Sequence[Channel]  # all of the file's
    kept: Sequence[Channel]
    rate: float | None  # of those kept, where channels have their own
    notes: list[str]

    def recording(self, rate: float, inferred: Sequence[str] = (), **fields: Any) -> Recording:
        """As float64, and in microvolts where a voltage is stated."""
        scales = [microvolts_per(channel.unit) for channel in self.kept]
        samples = np.empty((0, len(self.kept)))
        for k, channel in enumerate(self.kept):
            values = channel.load()
            if self.rate and channel.rate and not _same(channel.rate, self.rate):
                values = resample(values.astype(float), channel.rate, self.rate, self.path)
            if not k:
                check_size(self.path, len(values), len(self.kept), MAX_CHANNELS)
                samples = np.empty((len(values), len(self.kept)))
            samples = samples[: len(values)]
            np.multiply(values[: len(samples)], scales[k] or 1, out=samples[:, k], dtype=float)
        names = [channel.name for channel in self.kept]
        return Recording(
            samples=samples,
            rate=rate,
            channels=names,
            unit="uV" if any(scales) else "",
            left_out=[each.name for each in self.channels if each.role is not Role.SIGNAL],
            inferred=[*inferred, *note_on_units(names, scales), *self.notes],
            **fields,
        )

    def triggers(self) -> list[Marker]:
        """From the first channel of markers that has any."""
        for channel in (each for each in self.channels if each.role is Role.MARKER):
            scale = self.rate / channel.rate if self.rate and channel.rate else 1
            found = markers_of_trigger(channel.load(), channel.texts)
            # Noraxon fills in the column's own name where the user gave none.
            if found := [marker for marker in found if marker.label != channel.name]:
                return [Marker(round(m.sample * scale), m.label) for m in found]
        return []


def channels_of(names: Sequence[str], units: Sequence[str], matrix: NDArray[Any]) -> list[Channel]:
    return [
        Channel(name, unit, partial(np.asarray, column))
        for name, unit, column in zip(names, units, matrix.T, strict=True)
    ]


def keep_signals(
    stored: Recording,
    units: Sequence[str],
    path: Path,
    options: ReadOptions,
    beside: Beside = "nothing",
) -> Recording:
    """For a file that is one matrix."""
    signals = pick(channels_of(stored.channels, units, stored.samples), path, options, beside)
    kept = signals.recording(stored.rate, stored.inferred)
    return replace(
        stored,
        samples=kept.samples,
        channels=kept.channels,
        unit=kept.unit,
        markers=stored.markers or signals.triggers(),
        left_out=[*stored.left_out, *kept.left_out],
        inferred=kept.inferred,
    )


def pick(
    channels: Sequence[Channel], path: Path, options: ReadOptions, beside: Beside = "nothing"
) -> Signals:
    _take_types(channels, options.channel_types or {})
    judge_by_names(channels)
    for channel in (each for each in channels if beside == "all" and each.role is Role.SENSOR):
        channel.role = Role.SIGNAL
    _judge_by_units([each for each in channels if each.role is Role.SIGNAL], beside)
    wanted = asked_for(channels, path, options)
    for channel in wanted:
        channel.role = Role.SIGNAL
    if not (signals := [each for each in channels if each.role is Role.SIGNAL]):
        raise InputError(
            f"{path} holds no signal channel, only {_reasons(channels) or 'labels and times'}."
            + Remedy("Export it again with its signals", "name one with " + Option("keep"))
        )
    kept, rate, notes = _one_rate(signals, wanted, path, options)
    if reasons := _reasons(channels):
        can_keep = any(each.role not in (*UNSAID, Role.TEXT, Role.EMPTY) for each in channels)
        keep = f"; {Option('keep', blank='NAME')} takes one as signal"
        notes.append(f"left out: {reasons}" + keep * can_keep)
    return Signals(path, channels, kept, rate, notes)


def asked_for(channels: Sequence[Channel], path: Path, options: ReadOptions) -> list[Channel]:
    """Those that --keep names: by name, by a pattern with *, or by place."""
    wanted = []
    for word in (str(each).strip().casefold() for each in options.keep or []):
        pattern = word.replace("[", "[[]")
        found = [each for each in channels if fnmatchcase(each.name.casefold(), pattern)]
        found = found or [each for k, each in enumerate(channels, 1) if word == str(k)]
        if not (found := [each for each in found if each.role not in (Role.TEXT, Role.EMPTY)]):
            names = [each.name for each in channels if each.role not in (Role.TEXT, Role.EMPTY)]
            raise InputError(
                f"{path} has no channel of numbers {word!r} for "
                + Option("keep")
                + f". {suggest(word, names[:99])}"
            )
        wanted += found
    return wanted


def no_signal(path: Path) -> InputError:
    return InputError(f"{path} holds no signal channel. Export it again with its signals.")


def few(names: Iterable[str], most: int = 4) -> str:
    names = list(names)
    more = f" and {len(names) - most + 1} more" if len(names) > most else ""
    return ", ".join(names[: most - bool(more)]) + more


def _take_types(channels: Sequence[Channel], types: dict[str, str]) -> None:
    best = "EMG" if "EMG" in types.values() else None
    for channel in channels:
        kind = types.get(channel.name)
        if kind == "TRIG":
            channel.role = Role.MARKER
        elif kind and any(each in BIOPOTENTIALS for each in types.values()):
            is_signal = kind == best if best else kind in BIOPOTENTIALS
            channel.role = Role.SIGNAL if is_signal else Role.OTHER


def _judge_by_units(signals: list[Channel], beside: Beside) -> None:
    physical = [each for each in signals if PHYSICAL.fullmatch(each.unit.strip())]
    if beside == "nothing" and any(microvolts_per(each.unit) for each in signals):
        for channel in (each for each in signals if not microvolts_per(each.unit)):
            channel.role = Role.SENSOR if channel in physical else Role.NO_VOLTAGE
    elif beside != "all" and len(physical) < len(signals):
        for channel in physical:
            channel.role = Role.SENSOR


def _same(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=1e-3)


def _one_rate(
    signals: list[Channel], wanted: list[Channel], path: Path, options: ReadOptions
) -> tuple[list[Channel], float | None, list[str]]:
    """The group with the most EMG, or the one that --rate names, or all if they are resampled."""
    groups: dict[float, list[Channel]] = {}
    for channel in signals:
        if channel.rate is not None:
            if not 0 < channel.rate < math.inf:
                raise InputError(f"{path} states a rate of {channel.rate:g} Hz. Export it again.")
            near = next((rate for rate in groups if _same(rate, channel.rate)), channel.rate)
            groups.setdefault(near, []).append(channel)
    if len(groups) < 2:
        return signals, next(iter(groups), None), []
    rates = " and ".join(f"{rate:g}" for rate in sorted(groups)[-6:])
    if options.resample:
        return signals, max(groups), [f"its channels at {rates} Hz are brought to one rate"]

    def merit(rate: float) -> tuple[float, ...]:
        named = sum(bool(EMG.search(each.name)) for each in groups[rate])
        volts = sum(bool(microvolts_per(each.unit)) for each in groups[rate])
        return -abs(rate - (options.rate or rate)), named, volts, len(groups[rate]), rate

    kept = groups[rate := max(groups, key=merit)]
    if options.rate and not math.isclose(rate, options.rate, rel_tol=0.02):
        raise InputError(
            f"{path} has channels at {rates} Hz, and none at {options.rate:g}."
            + Remedy(
                "Pick one of those with " + Option("rate"),
                "give " + Option("resample", options.rate) + " in its place",
            )
        )
    if apart := [each.name for each in wanted if each not in kept]:
        raise InputError(
            f"{path}: the rate of {few(apart)} is not the others' {rate:g} Hz."
            + Remedy("To keep all, add " + Option("resample", rate))
        )
    notes = []
    for other in (each for each in groups if each != rate):
        for channel in groups[other]:
            channel.role = Role.OTHER_RATE
        notes.append(
            f"left out for a rate of {other:g} Hz, not {rate:g}: {len(groups[other])} channel(s), "
            f"{few(each.name for each in groups[other])}; {Option('rate', other)} takes these "
            f"instead, and {Option('resample', blank='HZ')} takes all"
        )
    return kept, rate, notes


def _reasons(channels: Sequence[Channel]) -> str:
    roles = dict.fromkeys(each.role for each in channels if each.role not in UNSAID)
    return "; ".join(
        f"{few(each.name for each in channels if each.role is role)} ({role})" for role in roles
    )
