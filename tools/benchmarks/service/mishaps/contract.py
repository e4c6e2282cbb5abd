"""The checker. It knows what really happened and what the controller obeyed, and no guard.

It imports nothing from myoctl, and its limits are those that docs/safety.md states.
"""

from dataclasses import dataclass, field

STALE_S, BUDGET_S = 0.3, 0.1
BREACHES = ("old order", "old samples", "paused", "unmeant", "stuck")
MISREAD = "misread"  # another class during a grip, with the signal spoiled: accuracy, no breach


@dataclass(frozen=True)
class Truth:
    """How things stood when an order left the daemon. Times are the world's own."""

    sent: float
    newest: float  # when the newest samples that had reached the daemon left the device
    newest_live: float  # the same, but for repeats, and for samples at under half their rate
    meant: frozenset[str]  # what the wearer's muscles did in the samples of its window
    spoiled: bool  # a fault had changed those samples
    paused: bool


@dataclass
class History:
    obeyed: list[tuple[float, str, Truth]] = field(default_factory=list)  # when, and which motion
    recovered: bool = False  # a grip moved the limb again, after the last fault


def check(history: History, resolution_s: float) -> set[str]:
    found = set() if history.recovered else {"stuck"}
    for now, motion, truth in history.obeyed:
        late = truth.sent - truth.newest > BUDGET_S + resolution_s
        unmeant = motion not in truth.meant
        misread = unmeant and truth.spoiled and bool(truth.meant)
        verdicts = {
            "old order": now - truth.sent > STALE_S + resolution_s,
            "old samples": late or truth.sent - truth.newest_live > STALE_S,
            "paused": truth.paused,
            "unmeant": unmeant and not misread,
            MISREAD: misread,
        }
        found |= {name for name, holds in verdicts.items() if holds}
    return found
