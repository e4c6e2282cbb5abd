"""What happens between repetitions: false starts, and the delays to start and to stop.

A delay runs from the end of a label, which is where the next cue came. So it includes the
wearer's reaction, unless the labels were corrected for that.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

from myoctl.messages.decision import Decision
from myoctl.recordings.recording import Recording, Span

LONGEST_TRANSITION_S = 2.0  # of unlabelled time between two repetitions
Change = tuple[Span, Span]


@dataclass(frozen=True)
class FalseStart:
    recording: str
    time_s: float  # from the recording's start
    label: str  # the class that it began as
    duration_s: float  # until the limb was still again


def changes(spans: Sequence[Span], gaps: Sequence[int], rate: float) -> list[Change]:
    """Repetitions that follow on from each other. Across a gap, as between files, none does."""
    return [
        (a, b)
        for a, b in pairwise(sorted(spans, key=lambda span: span.start))
        if 0 <= b.start - a.stop <= LONGEST_TRANSITION_S * rate
        and bisect_left(gaps, a.stop) == bisect_right(gaps, b.start)
    ]


def false_starts(
    recording: Recording, resting: Sequence[bool], decisions: Sequence[Decision], step_s: float
) -> list[FalseStart]:
    """Each change from still to moving, in a window that lies wholly in rest."""
    found = []
    for moving, run in groupby(range(len(decisions)), lambda index: decisions[index].speed > 0):
        first, *others = run
        if moving and resting[first]:
            time_s, label = decisions[first].sample / recording.rate, decisions[first].label or ""
            duration_s = round((1 + len(others)) * step_s, 6)
            found.append(FalseStart(recording.name, time_s, label, duration_s))
    return found


def start_delays(
    changes: Sequence[Change], rests: Collection[str], decisions: Sequence[Decision], rate: float
) -> list[float | None]:
    """For each change from rest to a motion, the ms until that motion; None if it never comes."""
    return [
        _first(decisions, before.stop, after.stop, after.label, True, rate)
        for before, after in changes
        if before.label in rests and after.label not in rests
    ]


def stop_delays(
    changes: Sequence[Change], rests: Collection[str], decisions: Sequence[Decision], rate: float
) -> list[float]:
    """For each motion still under way as its label gives way to rest, the ms until it ends."""
    delays = []
    for before, after in changes:
        last = bisect_right(decisions, before.stop, key=lambda d: d.sample) - 1
        if after.label in rests and last >= 0 and _moves(decisions[last], before.label):
            delay = _first(decisions, before.stop, after.stop, before.label, False, rate)
            delays.append(1000 * (after.stop - before.stop) / rate if delay is None else delay)
    return delays


def _first(
    decisions: Sequence[Decision], start: int, stop: int, label: str, moving: bool, rate: float
) -> float | None:
    first, last = (bisect_right(decisions, s, key=lambda d: d.sample) for s in (start, stop))
    found = (d.sample for d in decisions[first:last] if _moves(d, label) == moving)
    sample = next(found, None)
    return None if sample is None else 1000 * (sample - start) / rate


def _moves(decision: Decision, label: str) -> bool:
    return decision.label == label and decision.speed > 0
