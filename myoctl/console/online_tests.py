"""A test with the wearer in the loop: the preview decoder's decisions go through a `Course`."""

import queue
import random
from datetime import datetime
from typing import Any

import msgspec

from myoctl.base.errors import InputError
from myoctl.base.files import write_atomically
from myoctl.console import view
from myoctl.console.activity import Activity, Interrupted, Silence
from myoctl.console.data_folder import DataFolder
from myoctl.console.live_signal import Decoded, LiveSignal
from myoctl.console.preview import movers
from myoctl.console.trial_signals import TrialSignals
from myoctl.console.trials.course import Course
from myoctl.console.trials.design import Choice, design
from myoctl.console.trials.results import Result, Trial, method_of, summarise
from myoctl.console.trials.scoring import Reaching, Step
from myoctl.console.watcher import Watcher

SILENT_S = 1.0  # with no samples, after which a trial is void


class OnlineTest(Activity):
    kind = "test"

    def __init__(
        self,
        watcher: Watcher,
        silence: Silence,
        live: LiveSignal,
        data_folder: DataFolder,
        choice: Choice,
    ) -> None:
        super().__init__(watcher, silence)
        if not (live.preview and live.stream and live.scope):
            raise InputError("A test needs a model and a signal. Calibrate, or check the device.")
        self._live, self._stream = live, live.stream
        self._preview, self._tuning = live.preview, live.preview.tuning
        model, seed = self._preview.model, random.randrange(2**31)
        period_s = model.metadata.framing.step_s
        self._course = Course(*design(choice, movers(model, self._tuning), period_s, seed))
        self._path = data_folder.new_path("tests", ".json")
        self._started = datetime.now().astimezone().isoformat(timespec="seconds")
        self._decoding = self._preview.describe()
        updatable = choice.kind == "motion" and model.metadata.linear
        self.signals = TrialSignals(model, live.stream) if updatable else None
        self.tell(rules=self._course.rules, id=self._path.stem)

    def _work(self) -> dict[str, Any]:
        course, reason = self._course, ""
        try:
            with self._live.followed() as blocks:
                self._show()
                while not course.finished:
                    self._take(blocks)
        except Interrupted as interruption:
            if not course.done:
                raise
            reason = str(interruption)
        self._save()
        missed = [
            each.task.cue for each in course.done if each.outcome not in ("completed", "void")
        ]
        return {
            "phase": "result",
            "reason": reason,
            "summary": summarise(course.done),
            "missed": sorted(set(missed) - {""}),  # only a Motion Test's tasks are gestures
            "file": f"tests/{self._path.name}",
            "offers_update": bool(self.signals and self.signals.usable),
        }

    def _take(self, blocks: "queue.SimpleQueue[Decoded]") -> None:
        try:
            decoded = blocks.get(timeout=SILENT_S)
        except queue.Empty:
            decoded = None
        seen = self.check()
        preview = self._live.preview
        if preview is not self._preview or preview.tuning != self._tuning:
            raise Interrupted("The model, its tuning or the signal has changed.")
        if decoded is None:
            self._add(Step("no_signal"))
            return
        block, decisions = decoded
        if self.signals:
            self.signals.add(block)
        observation = view.fresh_observation(self._watcher, self._live)
        if block.gap:
            self._add(Step("no_signal"))
        for decision in decisions:
            if observation and view.STREAM_FAULTS & observation.decision.faults.keys():
                self._add(Step("no_signal"))
            else:
                self._add(Step(decision.state, decision.motions) if seen else Step("unseen"))

    def _add(self, step: Step) -> None:
        course = self._course
        if course.finished:
            return
        was_resting, trial = course.resting, course.trial
        course.add(step)
        if self.signals and was_resting and not course.resting:
            self.signals.begin()
        elif self.signals and trial.outcome:
            self.signals.end(trial)
        self._show()

    def _show(self) -> None:
        course, trial = self._course, self._course.trial
        self.tell(
            phase="rest" if course.resting else "trial",
            outcomes=[each.outcome for each in course.done],
            total=course.total,
            task=msgspec.structs.asdict(trial.task),
            left=round(trial.seconds_left, 1),
            progress=trial.progress,
            position=list(trial.position) if isinstance(trial, Reaching) else [],
            inside=isinstance(trial, Reaching) and trial.inside,
        )

    def _save(self) -> None:
        course = self._course
        result = Result(
            started=self._started,
            finished=course.finished,
            simulated=self._stream.simulated,
            model=self._preview.model.id,
            decoding=self._decoding,
            method=method_of(course.rules),
            rules=course.rules,
            trials=[Trial(each.task, each.steps) for each in course.done],
        )
        write_atomically(self._path, msgspec.json.encode(result))
