"""Columns that stay as signals, though their values leave a doubt that the user should hear of."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from myoctl.base.errors import InputError
from myoctl.base.wording import Option, Remedy
from myoctl.recordings import roles
from myoctl.recordings.roles import Channel, Role
from myoctl.recordings.signals import few
from myoctl.recordings.units import microvolts_per

NAMES_A_CHANNEL = re.compile(r"(ch|chan|channel|sensor|electrode)( (id|no|number))?")
SLOW, QUICK = 0.02, 0.5  # the variance of the steps, over that of the values; white noise has 2


def refuse_interleaved(signals: Sequence[Channel], path: Path) -> None:
    """A table with a row for each channel in turn would read as one signal, and a fast one."""
    for column in (each for each in signals if NAMES_A_CHANNEL.fullmatch(roles.plain(each.name))):
        values = column.load()[:1000]
        turn = len(np.unique(values))
        if 1 < turn < len(values) / 10 and (values[turn:] == values[:-turn]).mean() > 0.95:
            raise InputError(
                f"{path}: {column.name!r} seems to say which of {turn} channels each row is of."
                + Remedy(
                    "Export it with one column a channel",
                    "give " + Option("keep", column.name) + " if it is one",
                )
            )


def doubts_about(signals: Sequence[Channel]) -> Iterator[str]:
    if len(signals) < 2:
        return
    bare = [each for each in signals if not microvolts_per(each.unit)]
    odd = [each for each in bare if roles.role_by_values(each.load()) is not Role.SIGNAL]
    padded = [each for each in signals if each not in odd and _ends_in_zeros(each)]
    pace = {each: _pace(each) for each in signals}
    slow = [each for each in bare if 0 < pace[each] < SLOW and each not in (*odd, *padded)]
    slow = [each for each in slow if roles.may_be_anything(each) and max(pace.values()) > QUICK]
    for found, why in [
        (odd, f"counting or stepping, as clocks and labels ({Option('label-column')}) do"),
        (padded, "ending in zeros, as a padded channel of a lower rate does"),
        (slow, "far slower than the rest, as other sensors are"),
    ]:
        if 0 < len(found) < len(signals):
            names = few(each.name for each in found)
            yield f"kept as signal, though {why}: {names}; {Option('channels')} picks the others"


def _ends_in_zeros(channel: Channel) -> bool:
    values = channel.load()
    return len(values) > 100 and not values[-len(values) // 5 :].any() and bool(values.any())


def _pace(channel: Channel) -> float:
    values = roles.looked_at(channel)
    return float(np.diff(values).var() / values.var()) if len(values) > 100 and values.var() else 0
