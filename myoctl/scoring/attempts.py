"""Each try at a gesture as the wearer meets it, with its onset and its release.

An attempt runs from 1 s before a gesture's label to 1 s after it. It is spoiled by any motion of
another class, and clean if it is not spoiled and has at least 1 s of its own motion.
"""

from bisect import bisect_right
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from itertools import accumulate

from myoctl.messages.decision import Decision
from myoctl.recordings.recording import Recording, Span

MARGIN_S = 1.0
ENOUGH_MOTION_S = 1.0
SHORTEST_HOLD_S = 1.25  # a briefer one could not give that much motion, however well decoded
SLACK_S = 0.02  # for labels that were rounded


@dataclass(frozen=True)
class Attempt:
    label: str
    clean: bool
    spoiled: bool
    cue_to_motion_ms: float | None  # None if it never starts, or the labels do not show the cue


def judge_attempts(
    recording: Recording,
    still: Collection[str],
    decisions: Sequence[Decision],
    step_s: float,
    joints: Callable[[str | None], set[str]] = lambda label: {label or ""},
) -> list[Attempt]:
    """`still` holds the labels of time that should move nothing, and `joints` gives a label's
    motions: one of a pair alone spoils nothing, and does not make the attempt clean."""
    margin = round(MARGIN_S * recording.rate)
    rest_ends = sorted(span.stop for span in recording.spans if span.label in still)
    attempts = []
    for span in fair_attempts(recording, still):
        later_gaps = recording.gaps[bisect_right(recording.gaps, span.stop - 1) :]
        start, stop = span.start - margin, min([span.stop + margin, *later_gaps[:1]])
        first, last = (bisect_right(decisions, s, key=lambda d: d.sample) for s in (start, stop))
        motions = [decision for decision in decisions[first:last] if decision.speed > 0]
        own = [decision.sample for decision in motions if decision.label == span.label]
        spoiled = any(not joints(decision.label) <= joints(span.label) for decision in motions)
        enough = len(own) >= round(ENOUGH_MOTION_S / step_s)
        delay = _cue_to_motion_ms(span, rest_ends, own, recording.rate)
        attempts.append(Attempt(span.label, enough and not spoiled, spoiled, delay))
    return attempts


def fair_attempts(recording: Recording, still: Collection[str]) -> list[Span]:
    """The gestures that the rule can judge: held long enough, with their onset recorded, and so
    far from their neighbours that no motion in the attempt can belong to one of those.

    Where that is under half of them, the recording is of another kind, such as trials laid end to
    end. The few that pass there do so by chance, so none is given.
    """
    rate, gaps = recording.rate, recording.gaps
    gestures = sorted((s for s in recording.spans if s.label not in still), key=lambda s: s.start)
    margin, room = round(MARGIN_S * rate), (2 * MARGIN_S - SLACK_S) * rate
    ends_so_far = list(accumulate((span.stop for span in gestures), max))
    fair = [
        span
        for index, span in enumerate(gestures)
        if span.stop - span.start >= SHORTEST_HOLD_S * rate
        and span.start >= margin
        and bisect_right(gaps, span.start - margin) == bisect_right(gaps, span.stop - 1)
        and (index == 0 or span.start - ends_so_far[index - 1] >= room)
        and all(after.start - span.stop >= room for after in gestures[index + 1 : index + 2])
    ]
    return fair if 2 * len(fair) >= len(gestures) else []


def _cue_to_motion_ms(
    span: Span, rest_ends: Sequence[int], motions: Sequence[int], rate: float
) -> float | None:
    """The cue is where rest's label gave way, if that was within the attempt. After a longer
    pause, as in a calibration, nothing in the recording says when the wearer was told."""
    before = bisect_right(rest_ends, span.start)
    if not before or span.start - rest_ends[before - 1] > (MARGIN_S + SLACK_S) * rate:
        return None
    cue = rest_ends[before - 1]
    return next((1000 * (sample - cue) / rate for sample in motions if sample > cue), None)
