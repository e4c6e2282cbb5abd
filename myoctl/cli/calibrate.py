"""Record a guided calibration and train on it. No key is needed after the start.

With no --device it goes through the running daemon: motion is paused, and a good model is
installed, with `myoctl rollback` to undo that. DIR gets recording.bdf, model.onnx and report.html.

examples: myoctl calibrate --device sim --out day1
          myoctl calibrate --update day1/model.onnx --out today"""

import logging
import shlex
import signal
import sys
from argparse import ArgumentParser, Namespace
from contextlib import closing, suppress
from pathlib import Path

from myoctl.calibration.feeds import GIVE_UP_S, DaemonFeed, Feed
from myoctl.calibration.folder import Folder
from myoctl.calibration.plan import Plan
from myoctl.calibration.protocol import Session
from myoctl.calibration.verdict import Verdict, judge
from myoctl.cli import options, remote
from myoctl.cli.cues import LargeCues, PlainCues
from myoctl.cli.display import percent, progress_bar
from myoctl.cli.signals import interrupt_on_signals
from myoctl.cli.train import add_recipe_options, chosen_recipe
from myoctl.daemon.places import find_control
from myoctl.drivers.base import EndOfStream, Stream
from myoctl.drivers.source import Source
from myoctl.emulators.arm import CLASSES
from myoctl.errors import InputError, printable, suggest
from myoctl.files import write_atomically
from myoctl.model.compatibility import check_fit, check_linear, same_rate
from myoctl.model.file import Model, load_model
from myoctl.recordings.edf_writer import stored_label
from myoctl.recordings.recorder import Recorder
from myoctl.recordings.recording import Recording
from myoctl.reports.report import write_report
from myoctl.training.fitting import check_deployable
from myoctl.training.train import check_signal

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    add, positive = parser.add_argument, options.positive
    add("--device", help="NAME[:ADDRESS] (default: through the running daemon)")
    add("--out", required=True, type=Path, metavar="DIR", help="a folder for this calibration")
    add("--classes", type=_names, metavar="A,B,C", help=f"default: {', '.join(CLASSES)}")
    add("--reps", type=options.count, metavar="N", help="of each class (default: 4; 1 to update)")
    add("--hold", type=positive, default=3.0, metavar="S", help="each repetition (default: 3)")
    add("--pause", type=options.not_negative, default=2.0, metavar="S", help="between (default: 2)")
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
            base = load_model(folder.base_model) if plan.updates else None
        else:
            base = load_model(args.update) if args.update else None
            plan = _new_plan(args, base)
        feed = _feed(args, plan, base)
        if not resume:
            folder.open(resume)
            folder.save_plan(plan)
            if base:
                write_atomically(folder.base_model, base._data)
        for name in args.redo or []:
            if name not in plan.classes:
                raise InputError(
                    f"--redo names {name!r}, which is not a class. {suggest(name, plan.classes)}"
                )
        interactive = not args.yes and sys.stdin.isatty() and sys.stderr.isatty()
        Calibration(plan, base, folder, feed, interactive).run(args.redo or [])


def _new_plan(args: Namespace, base: Model | None) -> Plan:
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
        recipe=base._metadata.recipe if base else chosen_recipe(args),
        updates=base.id if base else None,
        guess_rest=not args.no_rest,
        picks=args.channels,
        rate=args.rate,
    )
    plan.check()
    check_deployable(plan.recipe)
    if plan.recipe.data.epoch_s:
        raise InputError(
            f"Recipe {plan.recipe.name} learns from epochs around markers, not from held cues. "
            "Use `myoctl train` on a recording with markers."
        )
    if base:
        check_linear(base, "--update")
    return plan


def _feed(args: Namespace, plan: Plan, base: Model | None) -> Feed:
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


class Calibration:
    def __init__(
        self, plan: Plan, base: Model | None, folder: Folder, feed: Feed, interactive: bool
    ) -> None:
        self._plan, self._base, self._folder, self._feed = plan, base, folder, feed
        self._interactive = interactive
        self._notes: list[str] = []

    def run(self, redo: list[str]) -> None:
        try:
            while True:
                verdict = self._record_and_judge(redo)
                redo = verdict.confused
                if not (redo and self._agrees(f"Record {', '.join(redo)} again?")):
                    break
        except (InputError, KeyboardInterrupt) as error:
            if isinstance(error, InputError):
                raise InputError(f"{error}{self._how_to_go_on()}") from None
            log.warning("Stopped.%s", self._how_to_go_on())
            raise
        if redo:
            _show(f"To record those again, add: --redo {shlex.quote(','.join(redo))}")
        if isinstance(self._feed, DaemonFeed):
            self._hand_over(self._feed, verdict)
        else:
            model, device = (
                shlex.quote(str(each)) for each in (self._folder.model, self._feed.name)
            )
            picks = ",".join(str(index + 1) for index in self._plan.picks or [])
            _show(
                f"Next: myoctl run --model {model} --device {device}"
                + f" --channels {picks}" * bool(picks)
            )

    def _record_and_judge(self, redo: list[str]) -> Verdict:
        plan, folder = self._plan, self._folder
        recording = folder.gather()
        done = [span for span in recording.spans if span.label not in redo] if recording else []
        if gestures := plan.remaining(done):
            if isinstance(self._feed, DaemonFeed):
                self._feed.hold_still()
            seconds = len(gestures) * (plan.hold_s + plan.pause_s)
            log.info("%d repetitions, about %.0f s. Use medium force.", len(gestures), seconds + 3)
            if self._interactive and not recording:
                _ask("Put the electrodes on, relax the arm, and press Enter to start. ")
            try:
                self._record(gestures, recording, redo)
            finally:
                recording = folder.gather()
        with progress_bar() as progress:
            verdict = judge(recording, plan, self._base, progress)
        assert recording
        earlier = folder.save_model(verdict.model._data)
        if self._feed.name.partition(":")[0] == "sim":
            self._notes = ["The arm is simulated, so these figures are not accuracy."]
        notes = [*verdict.advice, *self._notes]
        self._announce(verdict, notes, earlier)
        write_report(
            folder.report,
            verdict.model,
            [recording],
            title="Calibration",
            confusion=verdict.confusion,
            seen=True,
            notes=notes,
        )
        _show(f"Saved {folder.recording}, {folder.model.name} and {folder.report.name}")
        return verdict

    def _record(self, gestures: list[str], earlier: Recording | None, redo: list[str]) -> None:
        feed, cues = self._feed, LargeCues() if self._interactive else PlainCues()
        with closing(feed), suppress(EndOfStream):
            stream = feed.open()
            fewest = self._plan.recipe.data.fewest_channels
            check_signal(feed.name, len(stream.channels), stream.rate, fewest)
            _check_stream(feed.name, stream, earlier)
            session = Session(self._plan, feed, stream, cues)
            try:
                with cues:
                    self._notes = session.check_signal()
                    if redo:  # only now that the device is known to work
                        self._folder.set_aside(redo)
                    facts = stream.rate, stream.channels, stream.unit, stream.resolution
                    with Recorder(self._folder.unfinished, *facts) as recorder:
                        session.record(gestures, recorder)
            finally:
                feed.cue(None)

    def _announce(self, verdict: Verdict, notes: list[str], earlier: Path | None) -> None:
        if verdict.confusion is None:
            kind = "Recall on the recording itself (too few repetitions to cross-validate)"
        else:
            kind = "Cross-validated mean recall"
        quality = "good" if verdict.good else "POOR"
        _show(f"{kind}: {percent(verdict.recall)}. This model is {quality}.")
        for line in notes:
            _show(line)
        if earlier:
            _show(f"The model from before is kept as {earlier}.")

    def _hand_over(self, daemon: DaemonFeed, verdict: Verdict) -> None:
        if verdict.good or self._agrees("Install this poor model all the same?"):
            daemon.install(verdict.model._data)
            _show(f"The daemon now uses model {verdict.model.id}. `myoctl rollback` undoes that.")
        else:
            anyway = f"myoctl reload {shlex.quote(str(self._folder.model))}"
            _show(f"Not installed: the daemon keeps its model. `{anyway}` would install it.")
        resumed = daemon.release()
        _show("Motion is on again." if resumed else "It stays paused, until `myoctl resume`.")

    def _agrees(self, question: str) -> bool:
        return self._interactive and _ask(f"{question} [y/N] ").strip().lower() in ("y", "yes")

    def _how_to_go_on(self) -> str:
        kept = self._folder.recording.exists() or self._folder.unfinished.exists()
        paused = " The limb stays paused until then, or until `myoctl resume`."
        return (
            f" Finished repetitions are in {self._folder.path}: add --resume to go on." * kept
            + paused * (isinstance(self._feed, DaemonFeed) and self._feed.paused)
        )


def _check_stream(name: str, stream: Stream, earlier: Recording | None) -> None:
    if earlier and not (
        (earlier.channels, earlier.unit) == (list(map(stored_label, stream.channels)), stream.unit)
        and same_rate(earlier.rate, stream.rate)
    ):
        raise InputError(
            f"{name} has {', '.join(stream.channels)} at {stream.rate:g} Hz, but this "
            f"calibration began with {', '.join(earlier.channels)} at {earlier.rate:g} Hz. Use the "
            "same device as then."
        )


def _ask(question: str) -> str:
    print(printable(question), end="", file=sys.stderr, flush=True)
    return sys.stdin.readline()


def _show(text: str) -> None:
    print(printable(text), flush=True)
