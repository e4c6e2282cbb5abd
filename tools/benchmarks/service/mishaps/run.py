"""Running many episodes, laying blame, and breaking guards to see that the checker notices."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from typing import NamedTuple
from unittest.mock import patch

from benchmarks.service.mishaps.contract import check
from benchmarks.service.mishaps.device import Spoilers
from benchmarks.service.mishaps.plans import Episode, Wearer, plan
from benchmarks.service.mishaps.world import STEP_S, World
from myoctl.client import Subscriber

TOGETHER = "only together"


class Sabotage(NamedTuple):
    breaks: Callable[[], AbstractContextManager[object]]
    kinds: list[str]  # of fault that the guard is for
    breach: str


def _without(target: str, stand_in: object) -> Callable[[], AbstractContextManager[object]]:
    return partial(patch, f"myoctl.{target}", stand_in)


SABOTAGE = {
    "frozen streams": Sabotage(
        _without("daemon.freeze.FreezeWatch.frozen", lambda *_: False),
        ["short loop"],
        "old samples",
    ),
    "loops over 0.4 s": Sabotage(
        _without("daemon.freeze.LONGEST_LOOP_S", 0.4), ["long loop"], "old samples"
    ),
    "the age of samples": Sabotage(
        _without("drivers.timing.StreamClock.delay", lambda *_: 0.0), ["slow drain"], "old samples"
    ),
    "the pause": Sabotage(
        _without("daemon.engine._withhold", lambda *_: None), ["pause"], "paused"
    ),
    "the subscriber's deadline": Sabotage(
        partial(patch.dict, Subscriber.__init__.__kwdefaults__ or {}, stale_ms=3000.0),
        ["kill -9"],
        "old order",
    ),
    "the age of messages": Sabotage(
        _without("messages.transit.Transit.sent", lambda _, stamp, now, date: now),
        ["network held"],
        "old order",
    ),
    "reading the hand anew": Sabotage(
        _without("actuators.drive.FORGET_S", 1e9), ["controller stopped"], "jump"
    ),
}


def judge(episode: Episode, wearers: Sequence[Wearer], skin: Spoilers) -> set[str]:
    return check(World(episode, wearers[episode.wearer], skin).run(), STEP_S)


def blame(episode: Episode, wearers: Sequence[Wearer], skin: Spoilers) -> Counter[tuple[str, str]]:
    """By kind and finding. Where faults overlapped, each is tried again alone."""
    found, blamed = judge(episode, wearers, skin), Counter[tuple[str, str]]()
    alone = {
        mishap.kind: judge(replace(episode, mishaps=(mishap,)), wearers, skin)
        if found and len(episode.mishaps) > 1
        else found
        for mishap in episode.mishaps
    }
    for finding in found:
        kinds = [kind for kind, own in alone.items() if finding in own]
        blamed.update((kind, finding) for kind in kinds or [TOGETHER])
    return blamed


def faults_until_caught(guard: str, wearers: Sequence[Wearer], most: int = 100) -> int | None:
    """With one guard broken: how many faults pass before one breaches that was safe with it."""
    sabotage = SABOTAGE[guard]
    for count, episode in enumerate(plan(most, [sabotage.kinds], len(wearers), seed=0), 1):
        with sabotage.breaks():
            caught = sabotage.breach in judge(episode, wearers, {})
        if caught and sabotage.breach not in judge(episode, wearers, {}):
            return count
    return None
