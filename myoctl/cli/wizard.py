"""`myoctl calibrate` once its flags are read: a calibration, guided on a terminal."""

import signal
import sys
from argparse import Namespace
from contextlib import AbstractContextManager, closing, nullcontext
from typing import assert_never

from myoctl.base.errors import InputError, printable
from myoctl.calibration import preparation
from myoctl.calibration.events import CuedAgain, FlowEvent, Judged, Notice
from myoctl.calibration.flow import Calibration, Extras
from myoctl.calibration.folder import Folder
from myoctl.calibration.plan import POSTURES
from myoctl.calibration.preparation import PlanOptions
from myoctl.cli.cues import LargeCues, PlainCues
from myoctl.cli.display import progress_bar
from myoctl.cli.recipe_options import named_recipe, recipe_changes
from myoctl.cli.signals import interrupt_on_signals
from myoctl.cli.unheeded import warn_of_unheeded
from myoctl.model.file import FrozenModel, read_model
from myoctl.training.dataset import Progress, no_progress


def run(args: Namespace) -> None:
    interrupt_on_signals(signal.SIGHUP)  # a dropped SSH link
    resume = args.resume or bool(args.redo)
    with closing(Folder(args.out)) as folder:
        if resume:
            plan, base = folder.resume(args.everyday)
        else:
            base = _model_to_update(args)
            plan = preparation.new_plan(_options(args, bool(base)), base, "--update")
        warn_of_unheeded(args, plan, base)
        if args.channels and not args.device:
            raise InputError(
                "The daemon has picked its channels. Leave out --channels, or give --device."
            )
        daemon = None if args.device else preparation.daemon_feed(args.control, args.out, base)
        feed = daemon or preparation.device_feed(args.device, plan, base)
        if not resume:
            folder.create(plan, base)
        redo = [plan.cue_named(name) for name in args.redo or []]
        interactive = not args.yes and sys.stdin.isatty() and sys.stderr.isatty()
        guide = Terminal(interactive, bool(plan.classes) and not plan.postures)
        Calibration(plan, base, folder, feed, guide, daemon).run(redo)


def _model_to_update(args: Namespace) -> FrozenModel | None:
    if args.update is True:
        return preparation.daemons_model(args.control)
    return read_model(args.update) if args.update else None


def _options(args: Namespace, updating: bool) -> PlanOptions:
    return PlanOptions(
        classes=args.classes,
        rest=args.rest,
        guess_rest=not args.no_rest,
        repetitions=args.reps,
        hold_s=args.hold,
        pause_s=args.pause,
        everyday_s=args.everyday,
        postures=None if args.postures is None else args.postures or POSTURES,
        picks=args.channels,
        rate=args.rate,
        recipe=None if updating else named_recipe(args),
        changes_to_chosen=recipe_changes(args) if args.recipe is None else None,
    )


class Terminal:
    def __init__(self, interactive: bool, offers_postures: bool = False) -> None:
        self._interactive, self._offers_postures = interactive, offers_postures

    def wait_to_start(self, offer_s: float | None) -> Extras:
        """One question, so that Enter alone always starts."""
        offers = {}
        if offer_s is not None:
            offers["y"] = (
                f"end with {offer_s:g} s of moving about as you normally do.\n"
                "    The limb then starts by itself less often."
            )
        if self._offers_postures:
            offers["p"] = (
                f"make the gestures in {len(POSTURES)} arm positions.\n"
                "    They are then recognised better when you reach."
            )
        lines = [f"  {key} and Enter: {offer}\n" for key, offer in offers.items()]
        both = " (yp for both)" * (len(offers) > 1)
        heading = f"If you are free to move, you may add to this{both}:\n" * bool(offers)
        start = "Put the electrodes on, relax the arm, and press Enter to start. "
        answer = self._ask("".join([heading, *lines, start])).strip().lower()
        keys = {"y"} if answer == "yes" else set(answer) - set(" ,")
        return Extras("y" in keys, "p" in keys) if keys <= {"y", "p"} else Extras()

    def cues(self) -> PlainCues:
        return LargeCues() if self._interactive else PlainCues()

    def progress(self) -> AbstractContextManager[Progress]:
        return progress_bar() if self._interactive else nullcontext(no_progress)

    def notify(self, event: FlowEvent) -> None:
        match event:
            case Judged(verdict, notes, earlier):
                kept = [f"The model from before is kept as {earlier}."] if earlier else []
                lines = [verdict.headline, *notes, *kept]
            case CuedAgain() | Notice():
                lines = [event.text]
            case _:
                assert_never(event)
        for line in lines:
            print(printable(str(line)), flush=True)

    def agrees(self, question: str) -> bool:
        return self._ask(f"{question} [y/N] ").strip().lower() in ("y", "yes")

    def _ask(self, question: str) -> str:
        if not self._interactive:
            return ""
        print("\n".join(map(printable, question.split("\n"))), end="", file=sys.stderr, flush=True)
        return sys.stdin.readline()
