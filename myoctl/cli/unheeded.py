"""Flags of `calibrate` that an update's model, a resumed plan or a running daemon overrules.

They are named and not refused, since a command is given again as it was to resume it.
"""

import logging
from argparse import Namespace

from myoctl.calibration.plan import POSTURES, Plan
from myoctl.model.file import FrozenModel
from myoctl.model.recipe import less_delay, load_recipe

log = logging.getLogger(__name__)


def warn_of_unheeded(args: Namespace, plan: Plan, base: FrozenModel | None) -> None:
    of_recipe, of_plan = _against_recipe(args, plan, base), _against_plan(args, plan)
    if base:
        _warn(of_recipe, "an update keeps the model's recipe. For a new model, leave out --update")
    _warn(
        of_plan if base else of_recipe | of_plan,
        "a calibration goes on as it began. To start anew, give a new --out and no --resume",
    )
    _warn({"--rate": args.rate and not args.device}, "the daemon has its own rate")


def _against_recipe(args: Namespace, plan: Plan, base: FrozenModel | None) -> dict[str, object]:
    window, quick = plan.recipe.window, less_delay()["window"]["length_ms"]
    mains_hz = base.metadata.framing.mains_hz if base else plan.recipe.filter.mains_hz
    named = plan.recipe.name if plan.changes_to_chosen is None else None
    return {
        "--recipe": args.recipe and load_recipe(args.recipe).name != named,
        "--responsive": args.responsive and window.length_ms != (args.window_ms or quick),
        "--window-ms": args.window_ms not in (None, window.length_ms),
        "--step-ms": args.step_ms not in (None, window.step_ms),
        "--mains": args.mains not in (None, mains_hz),
        "--no-rest": args.no_rest and (base or plan.guess_rest),
    }


def _against_plan(args: Namespace, plan: Plan) -> dict[str, object]:
    rounded_up = range(plan.repetitions, plan.repetitions - (len(plan.postures) or 1), -1)
    return {
        "--update": args.update and not plan.updates,
        "--classes": args.classes not in (None, plan.classes),
        "--rest": args.rest and args.rest.lower() != (plan.rest or "").lower(),
        "--reps": args.reps not in (None, *rounded_up),
        "--hold": args.hold not in (None, plan.hold_s),
        "--pause": args.pause not in (None, plan.pause_s),
        "--postures": args.postures is not None and (args.postures or POSTURES) != plan.postures,
        "--channels": args.channels not in (None, plan.picks),
        "--rate": args.device and args.rate not in (None, plan.rate),
    }


def _warn(overruled: dict[str, object], why: str) -> None:
    if flags := [flag for flag, is_so in overruled.items() if is_so]:
        log.warning("%s %s no effect: %s.", ", ".join(flags), "have" if flags[1:] else "has", why)
