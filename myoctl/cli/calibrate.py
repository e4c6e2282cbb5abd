"""Record a guided calibration and train on it. No key is needed after the start.

With no --device it goes through the running daemon: motion is paused, and a good model is
installed, with `myoctl rollback` to undo that. DIR gets recording.bdf, model.onnx and report.html.

examples: myoctl calibrate --device sim --out day1
          myoctl calibrate --update day1/model.onnx --out today"""

import signal
import sys
from argparse import ArgumentParser, Namespace
from contextlib import AbstractContextManager, closing
from pathlib import Path

import msgspec

from myoctl.base.errors import InputError, printable, suggest
from myoctl.base.files import write_atomically
from myoctl.calibration.feeds import GIVE_UP_S, DaemonFeed, Feed
from myoctl.calibration.flow import Calibration
from myoctl.calibration.folder import Folder
from myoctl.calibration.plan import Plan
from myoctl.calibration.verdict import Verdict
from myoctl.cli import options, remote
from myoctl.cli.cues import LargeCues, PlainCues
from myoctl.cli.display import progress_bar
from myoctl.cli.signals import interrupt_on_signals
from myoctl.cli.train import add_recipe_options, named_recipe, recipe_changes
from myoctl.daemon.places import find_control
from myoctl.drivers.source import Source
from myoctl.model.compatibility import check_fit, check_linear
from myoctl.model.file import FrozenModel, read_model
from myoctl.reports.markup import percent
from myoctl.simulation.arm import CLASSES
from myoctl.training.dataset import Progress
from myoctl.training.everyday import EVERYDAY


def configure(parser: ArgumentParser) -> None:
    add, positive = parser.add_argument, options.positive
    add("--device", help="NAME[:ADDRESS] (default: through the running daemon)")
    add("--out", required=True, type=Path, metavar="DIR", help="a folder for this calibration")
    add("--classes", type=_names, metavar="A,B,C", help=f"default: {', '.join(CLASSES)}")
    add("--reps", type=options.count, metavar="N", help="of each class (default: 4; 1 to update)")
    add("--hold", type=positive, default=3.0, metavar="S", help="each repetition (default: 3)")
    add("--pause", type=options.not_negative, default=2.0, metavar="S", help="between (default: 2)")
    add(
        "--everyday",
        type=options.not_negative,
        metavar="S",
        help="end by moving about for this long, to teach it what to ignore; 0 for none "
        "(default: 30 is offered on a terminal, except to update)",
    )
    add("--update", metavar="MODEL", help="recalibrate this model instead of training anew")
    add("--resume", action="store_true", help="go on in DIR, with the options it began with")
    add("--redo", type=_names, metavar="A,B", help="resume, and record these classes again")
    add("--yes", action="store_true", help="ask nothing, and print plain lines")
    add_recipe_options(parser)
    options.add_signal(parser)
    remote.add_control(parser)


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def run(args: Namespace) -> None:
    interrupt_on_signals(signal.SIGHUP)  # a dropped SSH link
    resume = args.resume or bool(args.redo)
    with closing(Folder(args.out)) as folder:
        if resume:
            folder.open(resume)
            plan = folder.load_plan()
            if args.everyday is not None:
                plan = msgspec.structs.replace(plan, everyday_s=args.everyday)
                plan.check()
                folder.save_plan(plan)
            base = read_model(folder.base_model) if plan.updates else None
        else:
            base = read_model(args.update) if args.update else None
            plan = _new_plan(args, base)
        feed = _feed(args, plan, base)
        if not resume:
            folder.open(resume)
            folder.save_plan(plan)
            if base:
                write_atomically(folder.base_model, base.data)
        redo = [_cue_named(name, plan) for name in args.redo or []]
        interactive = not args.yes and sys.stdin.isatty() and sys.stderr.isatty()
        Calibration(plan, base, folder, feed, Terminal(interactive)).run(redo)


def _cue_named(name: str, plan: Plan) -> str:
    if name in plan.classes:
        return name
    if plan.everyday_s and name in (EVERYDAY, "everyday"):
        return EVERYDAY
    raise InputError(f"--redo names {name!r}, which is not a class. {suggest(name, plan.classes)}")


def _new_plan(args: Namespace, base: FrozenModel | None) -> Plan:
    classes = args.classes or (base.classes if base else list(CLASSES))
    wanted = args.rest or (base.rest if base else None) or "rest"
    rest = next((name for name in classes if name.lower() == wanted.lower()), None)
    if args.rest and rest is None:
        raise InputError(
            f"--rest names {wanted!r}, which is not a class. {suggest(wanted, classes)}"
        )
    plan = Plan(
        classes=classes,
        rest=rest,
        repetitions=args.reps or (1 if base else 4),
        hold_s=args.hold,
        pause_s=args.pause,
        recipe=base.metadata.recipe if base else named_recipe(args),
        updates=base.id if base else None,
        guess_rest=not args.no_rest,
        picks=args.channels,
        rate=args.rate,
        changes_to_chosen=recipe_changes(args) if args.recipe is None and not base else None,
        everyday_s=0.0 if base and args.everyday is None else args.everyday,
    )
    plan.check()
    if base:
        check_linear(base, "--update")
    return plan


def _feed(args: Namespace, plan: Plan, base: FrozenModel | None) -> Feed:
    if args.device:
        return Source(args.device, plan.picks, base, plan.rate, dead_s=GIVE_UP_S)
    if args.channels:
        raise InputError(
            "The daemon has picked its channels. Leave out --channels, or give --device."
        )
    feed = DaemonFeed(find_control(args.control), args.out)
    if base:
        check_fit(base, feed.name, feed.status["rate"], len(feed.status["channels"]), base.unit)
    return feed


class Terminal:
    def __init__(self, interactive: bool) -> None:
        self._interactive = interactive

    def wait_to_start(self, offer_s: float | None) -> bool:
        start = "Put the electrodes on, relax the arm, and press Enter to start"
        if offer_s is None:
            self._ask(f"{start}. ")
            return False
        # One question, so that Enter alone always starts.
        return self._yes(
            f"If you are free to move, end with {offer_s:g} s of moving about as you normally do.\n"
            f"The limb then starts by itself less often.\n{start},\n"
            f"or y and Enter to add those {offer_s:g} s. "
        )

    def cues(self) -> PlainCues:
        return LargeCues() if self._interactive else PlainCues()

    def progress(self) -> AbstractContextManager[Progress]:
        return progress_bar()

    def announce(self, verdict: Verdict, notes: list[str], earlier: Path | None) -> None:
        if verdict.confusion is None:
            kind = "Recall on the recording itself (too few repetitions to cross-validate)"
        else:
            kind = "Cross-validated mean recall"
        quality = "POOR" if not verdict.good else "UNFINISHED" if verdict.cut_short else "good"
        self.show(f"{kind}: {percent(verdict.recall)}. This model is {quality}.")
        for line in notes:
            self.show(line)
        if earlier:
            self.show(f"The model from before is kept as {earlier}.")

    def agrees(self, question: str) -> bool:
        return self._yes(f"{question} [y/N] ")

    def show(self, text: str) -> None:
        print(printable(text), flush=True)

    def _yes(self, question: str) -> bool:
        return self._ask(question).strip().lower() in ("y", "yes")

    def _ask(self, question: str) -> str:
        if not self._interactive:
            return ""
        print("\n".join(map(printable, question.split("\n"))), end="", file=sys.stderr, flush=True)
        return sys.stdin.readline()
