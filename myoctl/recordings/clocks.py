"""The rate and the gaps that a column of times, or a counter, gives."""

import math
import re
from typing import NamedTuple

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.recordings.units import SECONDS

# The date is passed over, so it does not matter whether its day or its month comes first.
DATE = (
    r"(?:\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}[ T_,]{1,2}|\d+ days?,? |\w{3} \w{3} [ \d]?\d "
    r"|(?:\d\d?\.? [^\W\d]{3,9}\.?|[^\W\d]{3,9} \d\d?,?) \d{4},? )"
)
TIME_OF_DAY = re.compile(
    rf"[\['(]?{DATE}?(\d{{1,3}}):(\d\d?)(?::(\d\d?))?(?:([.,:])(\d{{1,12}}))?"
    r"(?: ?[ap]\.? ?m\.?)?(?: ?(?:Z|UTC|GMT|[-+]\d\d:?\d\d|\d{4}))?[\]')]?",
    re.IGNORECASE,
)
DIALS_S = (86_400, 43_200, 3600)  # after which a time of day starts again
UNIX_S = 1e9, 4e9  # from 2001. LabVIEW's seconds from 1904 are within it too
SPREADSHEET_DAYS = 36_000, 73_000
# Of the units, a thousandfold apart, just one gives a rate in this range. Below SLOW_HZ, the next
# one gives a rate that amplifiers have too.
LOWEST_HZ, SLOW_HZ = 5, 19.999
HIGHEST_HZ = 50_000
MINUTES = re.compile(r"(?i)[(\[]min(ute)?s?[)\]]$")


class Clock(NamedTuple):
    rate: float
    gaps: list[int]
    unit: str
    even: bool
    rival: float | None = None  # the rate in another unit, if that is possible too


def seconds_of(cell: str) -> float:
    """Of a time of day, with or without its date. Raises `ValueError` for anything else."""
    if not (found := TIME_OF_DAY.fullmatch(cell)):
        raise ValueError(cell)
    first, second, third, mark, digits = found.groups()
    fraction = int(digits) / 10 ** max(len(digits), 3 * (mark == ":")) if digits else 0
    if third is None and digits:  # minutes and seconds, as a spreadsheet shows a fine time
        return 60 * int(first) + int(second) + fraction
    return 3600 * int(first) + 60 * int(second) + int(third or 0) + fraction


def unwound(seconds: Floats) -> Floats:
    """Times of day that go on counting past midnight."""
    steps = np.diff(seconds, prepend=seconds[:1])
    turns = sum(dial * ((steps >= -dial) & (steps <= 60 - dial)) for dial in DIALS_S)
    counted_on: Floats = seconds + np.cumsum(turns)
    return counted_on


def is_round(rate: float) -> bool:
    """As the rates are that people and crystals set."""
    return rate > 0 and (rate % 25 == 0 or rate % 128 == 0)


def unix_unit(times: Floats) -> str | None:
    middle = float(times[len(times) // 2])
    units = ("s", "ms", "us", "ns")
    return next((u for u in units if UNIX_S[0] <= middle * SECONDS[u] <= UNIX_S[1]), None)


def read_clock(times: Floats, unit: str = "") -> Clock | None:
    """Times may be rounded, or stamped in bursts, and so be uneven with no sample missing."""
    known = np.flatnonzero(np.isfinite(times))
    ticks = known[np.diff(times[known], prepend=np.nan) != 0]  # the rows with a new time
    steps, rows = np.diff(times[ticks]), np.diff(ticks)
    if not (forward := (steps > 0) & np.isfinite(steps)).any():
        return None
    usual, widest = np.percentile(steps[forward], [50, 99], method="lower")
    repeats = rows.mean() > 1.01
    near = forward & (steps <= 3 * widest)
    rough = rows[near].sum() / steps[near].sum()
    seconds = 60 if MINUTES.search(unit) else SECONDS.get(unit.lower(), 0)
    # People write `ms` over Unix seconds too.
    if not (given := seconds and not (unix_unit(times[ticks]) and rough / seconds > HIGHEST_HZ)):
        unit, seconds = _unit(times[ticks], rough)
    even = bool(widest < 1.2 * usual and (not repeats or usual * seconds > 0.5))
    whole = forward & (steps <= 1.5 * usual) if even else near
    in_doubt = not given and unit in ("s", "ms") and 0.99 * LOWEST_HZ < rough / seconds < SLOW_HZ
    if fast := in_doubt and even and not repeats and _is_computed(steps[whole]):
        unit, seconds = {"s": "ms", "ms": "us"}[unit], seconds / 1000
    gaps = ticks[1:][~whole].tolist()
    if rows.mean() > 1.5:  # a stretch starts at any moment of its first tick
        whole = whole & np.r_[False, whole[:-1]]
    elif not (even or repeats) and _skips_ticks(steps[whole] / usual):
        whole = whole & (steps < 1.5 * usual)
    if not whole.any():
        return None
    span, count = float(steps[whole].sum()), int(rows[whole].sum())
    if not 0 < (rate := count / span / seconds) < math.inf:
        return None
    slack = max(float(np.ptp(steps[whole])) / span, repeats / count) * (1 + len(gaps))
    rate = round(rate) if abs(rate - round(rate)) <= max(slack, 1e-9) * rate else round(rate, 4)
    rival = rate * (1e-3 if fast else 1e3) if in_doubt else None
    return Clock(float(rate), gaps, unit, even and not repeats, rival) if rate else None


def _unit(times: Floats, rows_per_unit: float) -> tuple[str, float]:
    """Its name and its seconds, by the size of the times, or else of their steps."""
    if (unix := unix_unit(times)) and rows_per_unit / SECONDS[unix] > 0.5:
        return f"Unix {unix}", SECONDS[unix]
    if SPREADSHEET_DAYS[0] < times[0] < SPREADSHEET_DAYS[1] and rows_per_unit > 86_400:
        return "days", 86_400
    units = ("s", "ms", "us", "ns")
    unit = next((u for u in units if rows_per_unit / SECONDS[u] > 0.99 * LOWEST_HZ), "s")
    return unit, SECONDS[unit]


def _is_computed(steps: Floats) -> bool:
    """From a rate, as an amplifier's times are, and not read off a clock in a slow loop."""
    spread, usual = np.ptp(steps), steps.mean()
    rounded = usual < 1 and np.ptp(np.cumsum(steps - usual)) < 1.5 * spread < 0.03 * usual
    return bool(spread < 1e-3 * usual or (rounded and len(np.unique(steps.round(9))) == 2))


def _skips_ticks(steps: Floats) -> bool:
    """Is it a steady clock that misses a tick now and then? `steps` are in ticks.

    A slower clock, rounded to the tick, skips too, but it keeps to a straight line.
    """
    counts = steps.round()
    if np.abs(steps - counts).max() > 0.02 or counts.min() < 1 or (counts == 1).mean() < 0.8:
        return False
    return bool(np.ptp(np.cumsum(counts - counts.mean())) > 2.5)


def counter_gaps(counter: Floats, wraps_at: int = 256) -> list[int]:
    """Where a board's sample counter skips more than a sample or two."""
    steps = np.diff(counter) % wraps_at
    if not len(steps) or (usual := np.median(steps)) not in (1, 2):
        return []
    gaps: list[int] = (np.flatnonzero(steps > 3 * usual) + 1).tolist()
    return gaps
