"""What a table's column is, by its name or its values."""

import re
import unicodedata

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.recordings.units import microvolts_per

ROLES = {
    "time": r"t|x|(\w+ )?(time|timestamps?|zeit|temps|tiempo|tempo)( ?(stamp|s|sec|ms|us))?"
    r"|secs?|seconds|ms|millis|micros",
    "label": r"(class|label|gesture|movement|motion|(re)?stimulus|target|activity)"
    r"(e?s| ?(id|name|label))?",
    "marker": r"(marker|trigger|trig|event|stim|annotation|comment)s?( (channel|code))?",
    "other": r"|unnamed.*|#|n|no|nr|id|row|index|idx|count(er)?|date(time)?|battery"
    r"|(sample|frame|packet|package|seq)s?( ?(index|number|num|no|id))?"
    r"|(re)?rep(etition)?|trial|subject|session|participant|[ag][xyz]"
    r"|(.* )?(acc|accel\w*|gyro\w*|gyr|mag|imu|quat\w*|orientation)([ .]?[wxyz\d].*| channel.*)?",
}
TIME_UNITS = {
    "s": 1.0,
    "sec": 1.0,
    "secs": 1.0,
    "seconds": 1.0,
    "ms": 1e-3,
    "msec": 1e-3,
    "millis": 1e-3,
    "us": 1e-6,
    "μs": 1e-6,
    "micros": 1e-6,
}
PLAUSIBLE_HZ = 20, 19_999  # less than a thousandfold, so only one unit of time can fit


def name_and_unit(title: str) -> tuple[str, str]:
    """`EMG 1 (mV)`, `EMG 1 [mV]` and `emg1_mV` all state a unit."""
    plain = unicodedata.normalize("NFKC", title)
    match = re.fullmatch(
        r"(.*?)[\s_]*(?:[(\[]([^()\[\]]+)[)\]]|[_ /]\s*([mun]_?\s?[vV]|\w+))", plain
    )
    unit = re.sub(r"[\s_]", "", match[2] or match[3]) if match else ""
    if (
        match
        and (microvolts_per(unit) or unit.lower() in TIME_UNITS)
        and (match[2] or len(unit) > 1 or unit in "sV")
    ):
        return match[1], unit
    return title, ""


def role_of(name: str) -> str:
    """time, label, marker, other or signal."""
    plain = re.sub(r"\s*[(\[].*|^[#%]\s*(?=\w)", "", name).lower().replace("_", " ").strip()
    return next((role for role, names in ROLES.items() if re.fullmatch(names, plain)), "signal")


def counts_up(column: Floats) -> bool:
    """By ones, perhaps wrapping round."""
    return len(column) > 10 and bool((np.diff(column[:5000]) == 1).mean() > 0.9)


def rises(column: Floats) -> bool:
    steps = np.diff(column[:5000])
    return len(column) > 10 and bool((steps >= 0).mean() > 0.995 and (steps > 0).mean() > 0.05)


def holds_codes(column: Floats) -> bool:
    """Whole numbers that change seldom, but do change."""
    changes = np.count_nonzero(column[1:] != column[:-1])
    return bool(0 < changes < len(column) / 40 and (column == column.round()).all())


def clock(times: Floats, unit: str = "") -> tuple[float | None, list[int], str]:
    """The rate that a time column gives, its gaps, and its unit."""
    steps = np.diff(times)
    steps[~np.isfinite(steps)] = -1
    if not (steps > 0).any():
        return None, [], unit
    usual, widest = np.percentile(steps[steps > 0], [50, 99], method="lower")
    # Times that are rounded, or stamped in bursts, make uneven steps with no sample missing.
    even = widest < 1.2 * usual and (steps == 0).mean() < 0.01
    broken = (steps < 0) | (steps > (1.5 * usual if even else 3 * widest))
    span = float(steps.sum(where=~broken))
    per_unit = int(np.count_nonzero(~broken)) / span
    if unit.lower() not in TIME_UNITS:
        low, high = PLAUSIBLE_HZ
        unit = next((u for u in ("ms", "us") if low <= per_unit / TIME_UNITS[u] <= high), "s")
    rate = per_unit / TIME_UNITS[unit.lower()]
    doubt = max(float(np.ptp(steps[~broken])) / span * (1 + np.count_nonzero(broken)), 1e-9)
    rate = round(rate) if abs(rate - round(rate)) <= doubt * rate else round(rate, 4)
    return float(rate), (np.flatnonzero(broken) + 1).tolist(), unit


def counter_gaps(counter: Floats) -> list[int]:
    """Where a board's sample counter, which may wrap at 256, skips more than a sample or two."""
    steps = np.diff(counter) % 256
    if not len(steps) or (usual := np.median(steps)) not in (1, 2):
        return []
    gaps: list[int] = (np.flatnonzero(steps > 3 * usual) + 1).tolist()
    return gaps
