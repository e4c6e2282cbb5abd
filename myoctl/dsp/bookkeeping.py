"""Columns that a device sends beside its signals: a counter, a clock, or the limits of a plot."""

import numpy as np

from myoctl.base.arrays import Floats

FEWEST_RISES = 3
ROUND = 50  # people choose such numbers, and a converter's rails are powers of two


def bookkeeping(window: Floats) -> dict[int, str]:
    """The word `counter` or `constant` for each such channel of a raw (channels, n) window."""
    if window.shape[1] <= FEWEST_RISES:
        return {}
    with np.errstate(all="ignore"):
        steps = np.diff(window)
    seldom_falls = 3 * np.count_nonzero(steps < 0, axis=1) <= np.count_nonzero(steps > 0, axis=1)
    if not seldom_falls.any():  # as nearly always
        return {}
    found = {c: "counter" for c in np.flatnonzero(seldom_falls).tolist() if _counts(steps[c])}
    fixed = np.flatnonzero(~steps.any(axis=1)).tolist()
    signals = np.delete(window, [*found, *fixed], axis=0)
    if fixed and len(signals) and _are_limits(window[fixed, 0], signals):
        found |= dict.fromkeys(fixed, "constant")
    return found


def _counts(steps: Floats) -> bool:
    """It rises in even steps, and falls only by wrapping round."""
    rises, falls = steps[steps > 0], -steps[steps < 0]
    if len(rises) < max(FEWEST_RISES, len(steps) / 20) or not np.isfinite(steps).all():
        return False
    low, high = np.percentile(rises, [10, 90])
    # An envelope's onset may be as even, but it bends: its steps change little by little.
    bends = len(np.unique(rises)) > 2 and np.abs(np.diff(rises)).mean() < rises.std() / 2
    return bool(high <= 2 * low and (falls >= FEWEST_RISES * low).all() and not bends)


def _are_limits(values: Floats, signals: Floats) -> bool:
    """Does a person seem to have chosen them? A dead input may also read 0, or a rail."""
    if (values != values.round()).any():
        return False
    enclose = values.min() <= signals.min() and signals.max() <= values.max()
    return bool(enclose or ((values != 0) & (values % ROUND == 0)).any())
