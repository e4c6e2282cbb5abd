"""A whole calibration: record what is missing, train, and hand the model on."""

import logging
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import replace
from typing import NamedTuple, Protocol

import msgspec

from myoctl.base.errors import InputError, message_of
from myoctl.base.wording import Command, Message, Option, Remedy, Text
from myoctl.calibration.events import CuedAgain, FlowEvent, Judged, Notice
from myoctl.calibration.feeds import DaemonFeed, Feed, is_replay
from myoctl.calibration.folder import Folder
from myoctl.calibration.plan import OFFERED_S, POSTURES, Plan
from myoctl.calibration.protocol import TRIES, Display, Session
from myoctl.calibration.verdict import Verdict, judge
from myoctl.drivers.base import EndOfStream, Stream
from myoctl.drivers.first_source import FirstSource
from myoctl.drivers.source import channels_option
from myoctl.model.compatibility import same_rate
from myoctl.model.file import FrozenModel
from myoctl.recordings.edf_writer import stored_label
from myoctl.recordings.recorder import Recorder
from myoctl.recordings.recording import Recording
from myoctl.reports.report import write_report
from myoctl.scoring.evaluation import SIMULATED
from myoctl.training.dataset import Progress
from myoctl.training.everyday import without_everyday
from myoctl.training.mislabelling import Mislabelled
from myoctl.training.train import check_signal

log = logging.getLogger(__name__)
REPLAYED = "A replay cannot follow the cues, so these labels are arbitrary." + Remedy(
    "To learn from a recording's own labels, use " + Command("train", "FILE")
)


RESUME, WORN = Command("resume"), "with a " + Option("device") + " that is worn"


class Extras(NamedTuple):
    """What the wearer adds to the plan at the start."""

    everyday: bool = False
    postures: bool = False


class Guide(Protocol):
    """Talks to the wearer."""

    def wait_to_start(self, offer_s: float | None) -> bool | Extras:
        """Does the wearer take the offer, if there is one, to move about for that long?

        A guide that also offers postures gives `Extras`.
        """

    def cues(self) -> AbstractContextManager[Display]: ...
    def progress(self) -> AbstractContextManager[Progress]: ...
    def agrees(self, question: str) -> bool: ...
    def notify(self, event: FlowEvent) -> None: ...


class Calibration:
    def __init__(
        self,
        plan: Plan,
        base: FrozenModel | None,
        folder: Folder,
        feed: Feed,
        guide: Guide,
        daemon: DaemonFeed | None = None,
    ) -> None:
        """`base` is the model to update, if any. `daemon` is paused for the cues, given the model
        and resumed. With none, all of that is left to the caller."""
        self._plan, self._base, self._folder = plan, base, folder
        self._feed, self._guide = feed, guide
        self._daemon = daemon
        self._findings: list[str] = []  # of the last signal check
        self._missing = ""  # a sentence, once recording has stopped short of the plan
        self._ended = False  # the stream did, before the last cue

    def run(self, redo: list[str]) -> None:
        if is_replay(self._feed):
            log.warning(REPLAYED)
        try:
            with self._daemon.resume_barred() if self._daemon else nullcontext():
                while True:
                    verdict = self._record_and_judge(redo)
                    redo = verdict.confused
                    if not (redo and self._guide.agrees(f"Record {', '.join(redo)} again?")):
                        break
        except InputError as error:
            raise InputError(message_of(error) + self._how_to_go_on()) from None
        except KeyboardInterrupt:
            log.warning("Stopped." + self._how_to_go_on())
            raise
        if redo:
            self._notice("To record those again, add: " + Option("redo", ",".join(redo)))
        if self._daemon:
            self._hand_over(self._daemon, verdict)
        elif verdict.cut_short:
            self._notice("Next: to finish it, add " + Option("resume") + ", " + WORN + ".")
        else:
            self._notice("Next: " + self._run_command())

    def _record_and_judge(self, redo: list[str]) -> Verdict:
        """An update's gestures are cued again while they look like other ones."""
        for tries_left in reversed(range(TRIES)):
            recording = self._record_missing(redo)
            try:
                return self._judge(recording)
            except Mislabelled as doubt:
                findings = doubt.findings
                redo = [name for name in self._plan.classes if name in doubt.classes]
            if not (tries_left and redo) or self._ended:
                break
            self._guide.notify(CuedAgain(redo, findings))
        if self._guide.agrees(f"{findings} Are you sure that you made them as cued?"):
            return self._judge(recording, force=True)
        folder = self._folder
        files = str(folder.base_model), str(folder.recording)
        anyway = Command("update", *files, Option("out", str(folder.model)), Option("force"))
        raise InputError(
            f"{findings} Nothing was updated."
            + Remedy("If you made them as cued, " + anyway + " goes ahead")
        )

    def _record_missing(self, redo: list[str]) -> Recording | None:
        """Gives all that the folder then holds."""
        plan, recording = self._plan, self._folder.gather()
        done = [span for span in recording.spans if span.label not in redo] if recording else []
        if gestures := plan.remaining(done):
            if self._daemon:
                self._daemon.hold_still()
            seconds = sum(plan.seconds(cue) + plan.pause_s for cue in gestures)
            if count := sum(cue in plan.classes for cue in gestures):
                then = " and some moving about" * (count < len(gestures))
                log.info(
                    "%d repetitions%s, about %.0f s. Use medium force.", count, then, seconds + 3
                )
            offer_s = OFFERED_S if plan.everyday_s is None else None
            if not recording:
                self._take_extras(self._guide.wait_to_start(offer_s))
            gestures = self._plan.remaining(done)
            try:
                self._ended = False
                self._record(gestures, self._plan.postures_of(gestures, done), recording, redo)
            except EndOfStream:
                self._ended = True
            finally:
                recording = self._folder.gather()
                self._missing = self._plan.describe_missing(recording.spans if recording else [])
            if self._ended:
                log.warning("%s", self._early_end())
        return recording

    def _take_extras(self, answer: bool | Extras) -> None:
        plan, extras = self._plan, answer if isinstance(answer, Extras) else Extras(answer)
        if extras.everyday and plan.everyday_s is None:
            plan = msgspec.structs.replace(plan, everyday_s=OFFERED_S)
        if extras.postures and not plan.postures:
            plan = plan.in_postures(POSTURES)
        if plan != self._plan:
            self._plan = plan
            self._folder.save_plan(plan)

    def _record(
        self, gestures: list[str], postures: list[str], earlier: Recording | None, redo: list[str]
    ) -> None:
        feed = self._feed
        with closing(feed):
            stream = feed.open()
            fewest = self._plan.recipe.data.fewest_channels
            check_signal(feed.name, len(stream.channels), stream.rate, fewest)
            _check_stream(feed.name, stream, earlier)
            if isinstance(feed, FirstSource) and feed.measured:  # a resume may measure another
                self._plan = msgspec.structs.replace(self._plan, rate=feed.measured)
                self._folder.save_plan(self._plan)
            may_pick = not (self._daemon or self._base or earlier)
            try:
                with self._guide.cues() as cues:
                    session = Session(self._plan, feed, stream, cues)
                    self._findings = session.check_signal(may_pick)
                    if redo:  # only now that the device is known to work
                        self._folder.set_aside(redo)
                    facts = stream.rate, stream.channels, stream.unit, stream.resolution
                    with Recorder(self._folder.unfinished, *facts, stream.simulated) as recorder:
                        session.record(gestures, recorder, postures)
            finally:
                feed.cue(None)

    def _judge(self, recording: Recording | None, force: bool = False) -> Verdict:
        folder = self._folder
        with self._guide.progress() as progress:
            verdict = judge(recording, self._plan, self._base, progress, force)
        assert recording
        verdict = replace(verdict, cut_short=self._ended)
        earlier = folder.save_model(verdict.model.data)
        simulated = [SIMULATED] * recording.simulated
        notes = [*verdict.facts, *simulated, *verdict.advice, *self._findings]
        self._guide.notify(Judged(verdict, notes, earlier))
        if not self._plan.classes:  # a report is about gestures
            self._notice(f"Saved {folder.recording} and {folder.model.name}")
            return verdict
        cautions = [str(REPLAYED)] * is_replay(self._feed) + [self._early_end()] * self._ended
        write_report(
            folder.report,
            verdict.model,
            [without_everyday(recording)],
            title="Calibration",
            confusion=verdict.confusion,
            seen=True,
            notes=[*cautions, *map(str, notes)],
            cut_short=self._ended,
        )
        self._notice(f"Saved {folder.recording}, {folder.model.name} and {folder.report.name}")
        return verdict

    def _hand_over(self, daemon: DaemonFeed, verdict: Verdict) -> None:
        show, first = self._notice, not daemon.has_model
        reload = Command("reload", str(self._folder.model))
        doubt = "Install this poor model" if self._plan.classes else "That did not help. Install it"
        if verdict.good or self._guide.agrees(f"{doubt} all the same?"):
            try:
                can_undo = daemon.install(verdict.model.data)
            except InputError as error:
                paused = (" The limb stays paused, until " + RESUME + ".") * daemon.paused
                again = Remedy(reload + " tries again")
                raise InputError("Not installed: " + message_of(error) + again + paused) from None
            undo = Remedy(Command("rollback") + " undoes that") * can_undo
            show(f"The daemon now uses model {verdict.model.id}." + undo)
        else:
            outcome = "still has no model, so nothing moves" if first else "keeps its model"
            show(f"Not installed: the daemon {outcome}." + Remedy(reload + " would install it"))
        if not daemon.release():
            show("It stays paused, until " + RESUME + ".")
        elif daemon.has_model:
            show("Motion is on." if first else "Motion is on again.")

    def _notice(self, text: Text) -> None:
        self._guide.notify(Notice(text))

    def _run_command(self) -> Command:
        options = [Option("model", str(self._folder.model)), Option("device", self._feed.name)]
        if picks := self._plan.picks:
            options.append(Option("channels", channels_option(picks)))
        return Command("run", *options, bare=True)

    def _early_end(self) -> str:
        return f"{self._feed.name} ended before the calibration did. {self._missing}".strip()

    def _how_to_go_on(self) -> Message:
        advice, go_on = Message(), Option("resume") + " to go on"
        if self._folder.recording.exists() or self._folder.unfinished.exists():
            advice += f" {self._missing}" * bool(self._missing and not self._ended)
            advice += Remedy(f"Finished repetitions are in {self._folder.path}: add " + go_on)
        elif self._ended:
            advice += Remedy("Add " + go_on + ", " + WORN)
        if self._daemon and self._daemon.paused:
            advice += " The limb stays paused until then, or until " + RESUME + "."
        return advice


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
