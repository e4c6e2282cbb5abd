"""Before the first cue: the plan, the model to update, and the feed."""

import logging
from pathlib import Path
from typing import Any

import msgspec

from myoctl.base.errors import DaemonUnreachable, InputError, message_of, suggest
from myoctl.base.wording import Option, Remedy
from myoctl.calibration.feeds import GIVE_UP_S, DaemonFeed, Feed
from myoctl.calibration.gestures import DEFAULT_CLASSES
from myoctl.calibration.plan import OFFERED_S, Plan, cue_order
from myoctl.daemon.places import find_control
from myoctl.daemon.snapshot import fetch_model
from myoctl.drivers.first_source import FirstSource
from myoctl.model.compatibility import check_fit, check_linear
from myoctl.model.file import FrozenModel
from myoctl.model.recipe import Recipe, load_recipe

log = logging.getLogger(__name__)
REPETITIONS, UPDATE_REPETITIONS = 4, 1
HOLD_S, PAUSE_S = 3.0, 2.0


class PlanOptions(msgspec.Struct, frozen=True, kw_only=True):
    """What was asked for, by flags or on the page. None leaves it to the default."""

    classes: list[str] | None = None
    rest: str | None = None
    guess_rest: bool = True
    repetitions: int | None = None  # 0 for an update that only teaches what to ignore
    hold_s: float | None = None
    pause_s: float | None = None
    everyday_s: float | None = None
    postures: list[str] | None = None
    picks: list[int] | None = None
    rate: float | None = None
    # As in `Plan`. An update keeps its model's recipe, and heeds neither.
    recipe: Recipe | None = None
    changes_to_chosen: dict[str, Any] | None = {}


def new_plan(asked: PlanOptions, base: FrozenModel | None, update_name: str = "An update") -> Plan:
    """`base` is the model to update, if any. A refusal of it speaks of `update_name`."""
    classes = asked.classes or (cue_order(base) if base else list(DEFAULT_CLASSES))
    wanted = asked.rest or (base.rest if base else None) or "rest"
    rest = next((name for name in classes if name.lower() == wanted.lower()), None)
    if asked.rest and rest is None:
        raise InputError(
            Option("rest") + f" names {wanted!r}, which is not a class. {suggest(wanted, classes)}"
        )
    repetitions, everyday_s = asked.repetitions, asked.everyday_s
    if repetitions is None:
        repetitions = UPDATE_REPETITIONS if base else REPETITIONS
    if not repetitions and (not base or asked.classes or asked.postures):
        raise InputError(
            Option("reps", "0")
            + " records no gesture, and only teaches a model what to ignore."
            + Remedy(
                "Leave out " + Option("classes") + " and " + Option("postures")
                if base
                else "Add " + Option("update")
            )
        )
    if base and everyday_s is None:
        everyday_s = 0.0 if repetitions else OFFERED_S
    plan = Plan(
        classes=classes if repetitions else [],
        rest=rest,
        repetitions=repetitions,
        hold_s=asked.hold_s or HOLD_S,
        pause_s=PAUSE_S if asked.pause_s is None else asked.pause_s,
        recipe=base.metadata.recipe if base else asked.recipe or load_recipe("default"),
        updates=base.id if base else None,
        guess_rest=asked.guess_rest,
        picks=asked.picks,
        rate=asked.rate,
        changes_to_chosen=None if base else asked.changes_to_chosen,
        everyday_s=everyday_s,
    )
    if asked.postures:
        plan = plan.in_postures(asked.postures)
    plan.check()
    if base:
        check_linear(base, update_name)
        _warn_of_new_classes(classes, base)
    return plan


def _warn_of_new_classes(classes: list[str], base: FrozenModel) -> None:
    """A misspelt class would be learned beside the real one, and take its motions."""
    known = {name.lower() for name in base.classes}
    for name in classes:
        if name.lower() not in known:
            has = ", ".join(base.classes)
            log.warning("%r will be added as a new class. The model has: %s.", name, has)


def daemons_model(control: str) -> FrozenModel:
    try:
        return FrozenModel(fetch_model(find_control(control)), "The daemon's model")
    except DaemonUnreachable as error:
        remedy = Remedy("To update a model file, give " + Option("update", blank="MODEL"))
        raise InputError(message_of(error) + remedy) from None


def device_feed(device: str, plan: Plan, base: FrozenModel | None) -> Feed:
    return FirstSource(device, plan.picks, base, plan.rate, dead_s=GIVE_UP_S)


def daemon_feed(control: str, folder: Path, base: FrozenModel | None) -> DaemonFeed:
    feed = DaemonFeed(find_control(control), folder)
    if base:
        check_fit(base, feed.name, feed.status["rate"], len(feed.status["channels"]), base.unit)
    return feed
