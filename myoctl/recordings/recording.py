"""A recording in memory, whatever file it came from."""

import hashlib
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.base.errors import InputError
from myoctl.base.notebook import html_table
from myoctl.base.wording import Option, Remedy
from myoctl.model.compatibility import near_rate


@dataclass(frozen=True)
class Span:
    """One repetition: the samples from `start` up to, but not including, `stop`.

    >>> spans = [myoctl.Span(0, 800, "rest"), myoctl.Span(1000, 2000, "close")]
    >>> myoctl.make_recording(day2.samples, day2.rate, spans).spans[1].label
    'close'
    """

    start: int
    stop: int
    label: str


@dataclass(frozen=True)
class Marker:
    """An event with no duration."""

    sample: int
    label: str


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Recording:
    """A signal with its labels, from `read_recording` or `make_recording`.

    >>> day2.samples.shape[1], day2.rate, day2.unit
    (8, 1000.0, 'uV')
    >>> first = day2.spans[0]
    >>> repetition = day2.samples[first.start : first.stop]
    """

    samples: Floats  # (n, channels), as float64
    rate: float  # in Hz
    channels: list[str]  # their names
    unit: str = ""  # "uV", or "" where the source states no voltage
    spans: Sequence[Span] = ()  # the labelled repetitions
    markers: Sequence[Marker] = ()  # `sample` and `label`; they make the spans, if a file has none
    gaps: Sequence[int] = ()  # samples that do not follow on from the one before
    name: str = "the recording"  # its path, if it was read from one
    format: str = ""  # that of its file
    left_out: Sequence[str] = ()  # the file's channels that are not signals
    inferred: Sequence[str] = ()  # what the reader worked out that the file does not state
    simulated: bool = False  # it is of the simulated arm, so no score on it is accuracy
    rate_inferred: bool = False  # the rate is from a clock that leaves it in some doubt

    @property
    def seconds(self) -> float:
        """Its length."""
        return len(self.samples) / self.rate

    def __repr__(self) -> str:
        name = "" if self.name == Recording.name else f" {self.name!r}"
        counts = dict(sorted(Counter(span.label for span in self.spans).items()))
        return (
            f"<Recording{name}: {self.seconds:g} s, {len(self.channels)} channels at "
            f"{self.rate:g} Hz, {f'repetitions {counts}' if counts else 'no labels'}>"
        )

    def _repr_html_(self) -> str:
        facts = {
            "length": f"{self.seconds:g} s" + " of a simulated arm" * self.simulated,
            "signal": f"{self.rate:g} Hz, in {self.unit or 'unstated units'}",
            "channels": ", ".join(self.channels),
            "left out": ", ".join(self.left_out),
            "gaps": str(len(self.gaps) or ""),
            "inferred": "; ".join(self.inferred),
            "labels": "" if self.spans else "none",
        }
        lengths: dict[str, list[int]] = {}
        for span in self.spans:
            lengths.setdefault(span.label, []).append(span.stop - span.start)
        rows = [[c, str(len(n)), f"{sum(n) / self.rate:.1f}"] for c, n in sorted(lengths.items())]
        about = html_table(f"Recording: {self.name}", [row for row in facts.items() if row[1]])
        classes = html_table("Labels", rows, ["class", "repetitions", "seconds"])
        return about + classes if rows else about


def stretches(recording: Recording) -> Iterator[Floats]:
    """The runs of samples between gaps."""
    for start, stop in pairwise([0, *recording.gaps, len(recording.samples)]):
        yield recording.samples[start:stop]


def digest(recording: Recording) -> str:
    """The SHA-256 of the samples."""
    return hashlib.sha256(np.ascontiguousarray(recording.samples).data).hexdigest()


def join(parts: Sequence[Recording]) -> Recording:
    """One after another, with a gap at each join."""
    starts = list(accumulate((len(part.samples) for part in parts[:-1]), initial=0))
    placed = list(zip(starts, parts, strict=True))
    return replace(
        parts[0],
        samples=np.concatenate([part.samples for part in parts]),
        spans=[Span(s.start + n, s.stop + n, s.label) for n, part in placed for s in part.spans],
        markers=[Marker(m.sample + n, m.label) for n, part in placed for m in part.markers],
        gaps=[n + gap for n, part in placed for gap in [0, *part.gaps] if n + gap],
        simulated=any(part.simulated for part in parts),
        rate_inferred=any(part.rate_inferred for part in parts),
    )


def check_alike(first: Recording, other: Recording) -> None:
    def shape(each: Recording) -> str:
        return (
            f"{len(each.channels)} channels at {each.rate:g} Hz in {each.unit or 'unstated units'}"
        )

    same = (len(first.channels), first.unit) == (len(other.channels), other.unit)
    inferred = first.rate_inferred or other.rate_inferred
    near = math.isclose(first.rate, other.rate, rel_tol=0.2 if inferred else 0.02)
    if not (same and near_rate(first.rate, other.rate, inferred)):
        raise InputError(
            f"{other.name} has {shape(other)}, but {first.name} has {shape(first)}."
            + Remedy(
                "If they share one rate, give it with " + Option("rate")
                if same and near
                else "Use recordings from one device"
            )
        )


def order_of(wanted: Sequence[str], names: Sequence[str]) -> list[int] | None:
    """The indices that put channels in the wanted order, if they are the same ones in another."""
    ours, theirs = ([name.strip().casefold() for name in each] for each in (wanted, names))
    if ours == theirs or sorted(ours) != sorted(theirs) or len(set(ours)) < len(ours):
        return None
    return [theirs.index(name) for name in ours]


def in_order_of(wanted: Sequence[str], recording: Recording) -> Recording:
    return pick_channels(recording, order_of(wanted, recording.channels))


def pick_channels(recording: Recording, picks: Sequence[int] | None) -> Recording:
    """Keep the channels with these indices, counted from 0, in this order."""
    if picks is None:
        return recording
    check_picks(picks, len(recording.channels), recording.name)
    return replace(
        recording,
        samples=recording.samples[:, list(picks)],
        channels=[recording.channels[index] for index in picks],
    )


def check_picks(picks: Sequence[int], channels: int, source: str) -> None:
    if max(picks) >= channels:
        raise InputError(
            Option("channels")
            + f" asks for channel {max(picks) + 1}, but {source} has {channels}. "
            f"Pick from 1 to {channels}."
        )
