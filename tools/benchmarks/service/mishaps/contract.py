"""The checker. It knows what really happened and what the controller obeyed, and no guard.

It imports nothing from myoctl, and its limits are those that docs/safety.md states.
"""

from dataclasses import dataclass, field

STALE_S, BUDGET_S = 0.3, 0.1
LIMITS, LEAD = (0.0, 60.0), 3.0  # degrees, as the map gives them
ROUNDING, TRAVEL = 0.06, 1.5  # by the wire, and by the motor between two orders
BREACHES: tuple[str, ...] = ("old order", "old samples", "paused", "unmeant", "stuck")
BREACHES += ("off limits", "jump", "unordered")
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


@dataclass(frozen=True)
class Goal:
    """A new target position, as the hand got it."""

    degrees: float
    before: float
    positions: tuple[float, ...]  # where the joint has just been, the newest last
    since_order: float
    lossy: bool  # an order that the wire has lost may be given again


@dataclass
class History:
    goals: list[Goal] = field(default_factory=list)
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
    for goal in history.goals:
        here = min(goal.positions) - ROUNDING <= goal.degrees <= max(goal.positions) + ROUNDING
        moves = not here and goal.degrees != goal.before
        verdicts = {
            "off limits": not LIMITS[0] <= goal.degrees <= LIMITS[1] + 1e-9,
            "jump": abs(goal.degrees - goal.positions[-1]) > LEAD + TRAVEL,
            "unordered": moves and goal.since_order > STALE_S * goal.lossy,
        }
        found |= {name for name, holds in verdicts.items() if holds}
    return found
