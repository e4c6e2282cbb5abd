"""The faults that a recording had, in the words that the terminal and the report share."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from myoctl.messages.decision import Decision
from myoctl.messages.faults import describe_faults
from myoctl.recordings.held import held_notes
from myoctl.recordings.recording import Recording
from myoctl.reports.markup import percent

WORTH_SAYING = 0.01  # of some recording's decisions
TO_BE_NAMED = 0.1  # of the decisions with a fault, for a channel to be named with it


@dataclass(frozen=True)
class Troubles:
    """Of one recording."""

    decisions: int
    bad: list[float]  # the share of those in which each channel was left out
    counts: Counter[str] = field(default_factory=Counter)  # decisions with each fault
    named: Counter[tuple[str, int]] = field(default_factory=Counter)  # by fault and channel
    held: str = ""  # the sentence with the true rate, if its rows are held


def find_troubles(recording: Recording, decisions: Sequence[Decision]) -> Troubles:
    left_out = Counter(channel for decision in decisions for channel in decision.bad_channels)
    bad = [left_out[k + 1] / max(len(decisions), 1) for k in range(len(recording.channels))]
    found = Troubles(len(decisions), bad, held="".join(held_notes([recording])))
    for decision in decisions:
        for word, channels in decision.faults.items():
            found.counts[word] += 1
            found.named.update((word, channel) for channel in channels)
    if found.held:
        found.counts["held_rows"] = len(decisions)
    return found


def summarise(troubles: Sequence[Troubles]) -> dict[str, dict[str, Any]]:
    """For each fault, commonest first: its share of all decisions, its channels and its words."""
    counts = sum((each.counts for each in troubles), Counter[str]())
    named = sum((each.named for each in troubles), Counter[tuple[str, int]]())
    summary = {}
    for word, count in counts.most_common():
        own = {channel: n for (fault, channel), n in named.items() if fault == word}
        channels = sorted(k for k, n in own.items() if n >= TO_BE_NAMED * max(own.values()))
        held = [each.held for each in troubles if each.held and word == "held_rows"]
        summary[word] = {
            "share": count / sum(each.decisions for each in troubles),
            "channels": channels,
            "message": (held or describe_faults({word: channels}))[0],
        }
    return summary


def sentences(troubles: Sequence[Troubles]) -> list[str]:
    """One for each fault that was more than a flicker."""
    lines = []
    for word, fault in summarise(troubles).items():
        shares = [each.counts[word] / each.decisions for each in troubles if each.decisions]
        if often := [share for share in shares if share >= WORTH_SAYING]:
            where = f" in {len(often)} of {len(troubles)} recordings" * (len(troubles) > 1)
            lines.append(
                f"{percent(sum(often) / len(often))} of the time{where}: {fault['message']}"
            )
    return lines
