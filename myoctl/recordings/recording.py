"""A recording in memory, whatever file it came from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from myoctl.arrays import Floats
from myoctl.errors import InputError


@dataclass(frozen=True)
class Span:
    """One repetition: the samples from `start` up to, but not including, `stop`."""

    start: int
    stop: int
    label: str


@dataclass(frozen=True, eq=False, kw_only=True)
class Recording:
    samples: Floats  # (n, channels)
    rate: float  # Hz
    channels: list[str]
    unit: str = ""  # "uV", or "" where the source states no voltage
    spans: Sequence[Span] = ()
    gaps: Sequence[int] = ()  # samples that do not follow on from the one before
    name: str = "the recording"
    format: str = ""
    left_out: Sequence[str] = ()  # the file's channels that are not signals

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate


def stretches(recording: Recording) -> Iterator[Floats]:
    """The runs of samples between gaps."""
    for start, stop in pairwise([0, *recording.gaps, len(recording.samples)]):
        yield recording.samples[start:stop]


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
            f"--channels asks for channel {max(picks) + 1}, but {source} has {channels}. "
            f"Pick from 1 to {channels}."
        )
