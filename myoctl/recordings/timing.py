"""Which clock times each column of a table, and which columns are slower than the rows."""

import logging
import math
from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np

from myoctl.base.wording import Option
from myoctl.recordings import roles
from myoctl.recordings.clocks import Clock, is_round, read_clock
from myoctl.recordings.options import ReadOptions
from myoctl.recordings.roles import Channel, Role

log = logging.getLogger(__name__)
NEARLY_ALL = 0.98  # of the rows. Sensors of one rate may end a few rows apart


def clocks_of(
    columns: Sequence[Channel], signals: list[Channel]
) -> dict[Channel, tuple[Channel, Clock]]:
    """For each signal, the finest of the clocks just before it, or else of all."""

    @cache
    def finest(timers: tuple[Channel, ...]) -> tuple[Channel, Clock] | None:
        found = [(each, read_clock(each.load(), each.unit or each.name)) for each in timers]
        usable = [(each, clock) for each, clock in found if clock]
        ticks = [np.count_nonzero(np.diff(each.load()[:5000])) for each, _ in usable]
        ranks = [(clock.even, n) for n, (_, clock) in zip(ticks, usable, strict=True)]
        return usable[ranks.index(max(ranks))] if usable else None

    timers = tuple(each for each in columns if each.role is Role.TIME and len(each.load()))
    nearest: tuple[Channel, ...] = ()
    clocks, fresh = {}, True
    for column in columns:
        if column in timers:
            nearest, fresh = ((column,) if fresh else (*nearest, column)), False
        elif column in signals:
            fresh = True
            if found := finest(nearest or timers) or finest(timers):
                clocks[column] = found
    return clocks


def rate_of(
    timer: Channel, clock: Clock, path: Path, options: ReadOptions, notes: list[str]
) -> float | None:
    if options.rate:
        if not math.isclose(clock.rate, options.rate, rel_tol=0.02):
            notes.append(
                f"{Option('rate')} overrules the {clock.rate:g} Hz that {timer.name!r} would give"
            )
        return None
    if clock.rival:
        log.warning(
            "%s: %r states no unit, and is read as %s, which gives %g Hz. If the rate is %g Hz, "
            "give %s.",
            *(path, timer.name, clock.unit, clock.rate, clock.rival, Option("rate", clock.rival)),
        )
    if clock.unit not in (timer.unit, timer.name):
        counts = roles.role_by_values(timer.load()) is Role.COUNTER
        rate = Option("rate")
        notes.append(
            f"the times in {timer.name!r} are read as {clock.unit}, which gives {clock.rate:g} Hz; "
            + (f"if they only count the rows, give {rate}" if counts else f"{rate} overrules that")
        )
    elif not (clock.even and is_round(clock.rate)):
        notes.append(
            f"the times in {timer.name!r} give {clock.rate:g} Hz; {Option('rate')} overrules that"
        )
    return clock.rate


def cut_to_length(signals: list[Channel], rates: list[float]) -> dict[Channel, float]:
    """Take the padding off slower columns. Gives the share of the rows that each one fills.

    A slower column ends early, in blanks or zeros, or has blanks all the way between its values.
    """
    ends, sparse = {}, set()
    for channel in signals:
        values = channel.load()
        filled = np.isfinite(values)
        if channel.rate and channel.rate < NEARLY_ALL * max(rates):
            due = round(len(values) * channel.rate / max(rates))
            if not np.nan_to_num(values[round(due / NEARLY_ALL) + 1 :]).any():
                filled &= values != 0
                filled[: round(due * NEARLY_ALL)] |= not filled.any()
        ends[channel] = len(values) - int(filled[::-1].argmax()) if filled.any() else 0
        runs = np.count_nonzero(np.diff(np.isfinite(values))) / 2
        if runs > max(np.count_nonzero(np.isfinite(values)) / 3, 4):
            sparse.add(channel)
    sparse = sparse if len(sparse) < len(signals) else set()
    shares = {}
    for channel in signals:
        values = channel.load()
        peers = [ends[each] for each in signals if each.rate == channel.rate]
        longest = max(peers) or len(values)
        if channel in sparse:
            values = values[np.isfinite(values)]
        elif channel.rate or not 0 < ends[channel] < NEARLY_ALL * longest:
            # Zeros at the end may be samples, so the last to end in a padded group says where.
            blank = not np.isfinite(values[longest - 1])
            nearly = blank and ends[channel] >= NEARLY_ALL * longest
            values = values[: ends[channel] if nearly else longest]
        else:
            values = values[: ends[channel]]
        channel.load = partial(np.asarray, values)
        shares[channel] = 1.0 if len(values) >= NEARLY_ALL * longest else len(values) / longest
    return shares
