"""What a wearer would notice, in the words that the terminal and the report share."""

from collections import Counter
from collections.abc import Sequence

from myoctl.reports.markup import counted, percent
from myoctl.scoring.attempts import MARGIN_S, SHORTEST_HOLD_S
from myoctl.scoring.evaluation import Score
from myoctl.scoring.transitions import FalseStart

Figure = tuple[str, str, str]  # its name, its value, and what it rests on
SHORTEST_RATE_MINUTES = 0.5  # a rate from less time than this would be mostly chance
OFTEN_BAD = 0.05


def score_table(scores: Sequence[Score]) -> list[list[str]]:
    """A header and a row for each, with only those columns on wear that some row can fill."""
    header = ["recording", "windows", "mean recall", "wrong motion", "delivered"]
    rows = [
        [s.name, str(s.windows), *map(percent, [s.mean_recall, s.wrong_motion, s.delivered])]
        for s in scores
    ]
    columns = {
        "clean": [s.clean_attempts for s in scores],
        "spoiled": [s.spoiled_attempts for s in scores],
        "stray": [s.stray_motion for s in scores],
    }
    for name, shares in columns.items():
        if len(scores) > 1 and any(share is not None for share in shares):
            header.append(name)
            rows = [[*row, percent(share)] for row, share in zip(rows, shares, strict=True)]
    return [header, *rows]


def figures(total: Score, recordings: int = 1) -> list[Figure]:
    return [*_attempts(total), *_unmeant(total, recordings), *_delays(total)]


def _attempts(total: Score) -> list[Figure]:
    if total.attempts:
        basis = f"of {counted(total.attempts, 'attempt')}"
        if total.unjudged_attempts:
            basis += f"; {total.unjudged_attempts} more were too brief, crowded or cut to judge"
        return [
            ("clean attempts", percent(total.clean_attempts), basis),
            ("spoiled attempts", percent(total.spoiled_attempts), "had a motion of another class"),
        ]
    needs = (
        f"not judged: they need holds of {SHORTEST_HOLD_S:g} s or more, "
        f"{2 * MARGIN_S:g} s apart, recorded without a break"
    )
    return [("attempts", "-", needs)] if total.unjudged_attempts else []


def _unmeant(total: Score, recordings: int) -> list[Figure]:
    if not total.rest_minutes:
        return []
    time = f"{duration(60 * total.rest_minutes)} that should move nothing"
    if total.rest_minutes < SHORTEST_RATE_MINUTES:
        starts = ("false starts", str(total.false_starts), f"in {time}: too short for a rate")
    else:
        rate = f"{total.false_starts_per_minute:.1f}"
        starts = ("false starts a minute", rate, f"{total.false_starts:,} in {time}")
    basis = "of that time" + (", as a mean over the recordings" if recordings > 1 else "")
    if (bad := total.bad_signal_minutes / total.rest_minutes) >= OFTEN_BAD:
        basis += f"; a bad signal held the limb still for {bad:.0%} of it, which flatters both"
    return [starts, ("stray motion", percent(total.stray_motion), basis)]


def _delays(total: Score) -> list[Figure]:
    found = []
    # Attempts give the cue to motion. Where there are none, any change from rest serves.
    by_attempt = total.cue_to_motion_ms is not None
    delays = total.cue_delays_ms if by_attempt else total.start_delays_ms
    if delays:
        middle = total.cue_to_motion_ms if by_attempt else total.start_delay_ms
        basis = f"after rest's label ends; median of {len(delays)}"
        missed = f", and {total.missed_starts} never started" if total.missed_starts else ""
        found.append(("delay to start", f"{middle:.0f} ms", basis + missed))
    elif total.missed_starts:
        found.append(("delay to start", "-", f"{total.missed_starts} cued, and none started"))
    if total.stop_delays_ms:
        basis = f"after the motion's label ends; median of {len(total.stop_delays_ms)}"
        found.append(("delay to stop", f"{total.stop_delay_ms:.0f} ms", basis))
    return found


def by_class(starts: Sequence[FalseStart]) -> str:
    counts = Counter(start.label for start in starts)
    return ", ".join(f"{label} ({count:,})" for label, count in counts.most_common())


def longest(starts: Sequence[FalseStart], most: int) -> list[FalseStart]:
    """At most `most` of them, in the order in which they happened."""
    ranked = sorted(range(len(starts)), key=lambda index: -starts[index].duration_s)
    return [starts[index] for index in sorted(ranked[:most])]


def cells(start: FalseStart) -> list[str]:
    """When it was, as which class, and for how long."""
    return [clock(start.time_s), start.label, f"{round(start.duration_s, 2):g} s"]


def clock(seconds: float) -> str:
    """As 4:07.5, or 1:04:07.5."""
    minutes, tenths = divmod(round(10 * seconds), 600)
    whole = f"{minutes // 60}:{minutes % 60:02}" if minutes >= 60 else str(minutes)
    return f"{whole}:{tenths / 10:04.1f}"


def duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.1f} minutes"
