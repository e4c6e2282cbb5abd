"""What each request does. Its methods block, so the server calls them on other threads."""

import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, assert_never

import msgspec

from myoctl.base.errors import DaemonUnreachable, InputError
from myoctl.calibration.folder import Folder
from myoctl.calibration.preparation import PlanOptions, new_plan
from myoctl.calibration.unmeant import marked
from myoctl.console import requests
from myoctl.console.activity import GONE_S, Activity, Silence
from myoctl.console.calibrating import Calibrating, options_in
from myoctl.console.data_folder import DataFolder
from myoctl.console.live_signal import LiveSignal
from myoctl.console.online_tests import OnlineTest
from myoctl.console.preview import fetch_model
from myoctl.console.trials.results import summarise
from myoctl.console.unmeant import Unmeant, keep
from myoctl.console.watcher import Watcher
from myoctl.daemon import control, snapshot
from myoctl.model.file import FrozenModel
from myoctl.recordings.edf_writer import write_recording
from myoctl.recordings.recording import Recording
from myoctl.simulation.arm import with_effort

STOPPED = "Stop was pressed"
SAME_PRESS_S = 3.0  # within which a second "It moved by itself" is a double tap


class Dispatcher:
    """One Stop may run beside one other request, and beside steering."""

    def __init__(self, watcher: Watcher, live: LiveSignal, data_folder: DataFolder) -> None:
        self._watcher, self._live, self._data_folder = watcher, live, data_folder
        self.activity: Activity | None = None
        self.unfinished = data_folder.unfinished_calibration()
        self.unmeant: Unmeant | None = None  # until the wearer has chosen what to do about it
        self.stops = 0
        self._pausing = threading.Lock()

    def handle(self, request: requests.AnyRequest, silence: Silence, stops: int) -> Any:
        """`stops` is their count when the request came, since it may have waited its turn."""
        watcher, data_folder = self._watcher, self._data_folder

        def calibrate(path: Path, redo: list[str]) -> None:
            self._begin(lambda: Calibrating(watcher, silence, path, redo), stops)
            self.unfinished = None

        match request:
            case requests.Files():
                return data_folder.listing()
            case requests.Results():
                return self._results()
            case requests.Steer(gesture=gesture, effort=effort):
                self._steer(gesture, effort)
                return None
            case requests.Stop():
                self._stop()
            case requests.Resume() | requests.Unlock() if request.page and silence() > GONE_S:
                # It was held up, and nobody is at Stop now.
                raise InputError("The link was lost since then, so motion stays off.")
            case requests.Resume(stops=heard_of):
                self._resume(heard_of)
            case requests.Unlock():
                self._ask("unlock")
            case requests.Tune(change=change):
                self._refuse_if_busy()
                self._ask("tune", change=msgspec.to_builtins(change))
            case requests.Snapshot():
                path = data_folder.new_path("snapshots", ".bdf")
                write_recording(marked(snapshot.fetch(watcher.socket)), path)
            case requests.Calibrate(wishes=form):
                base = self.model_in_use() if form.update else None
                self._refuse_if_busy()
                calibrate(self._new_calibration(options_in(form), base), [])
            case requests.MovedByItself():
                self._moved_by_itself()
            case requests.Teach(source=source):
                calibrate(self._folder_to_ignore(kept=source == "kept"), [])
            case requests.GoOn(redo=redo):
                calibrate(self._last_calibration(), redo)
            case requests.UpdateFromTest():
                calibrate(self._folder_from_test(), [])
            case requests.Install(model=model):
                self._install(model)
            case requests.Undo(model=model):
                self._undo(model)
            case requests.StartTest(choice=choice):
                self._begin(
                    lambda: OnlineTest(watcher, silence, self._live, data_folder, choice), stops
                )
            case requests.Dismiss():
                self._refuse_if_busy()
                self.activity = self.unfinished = self.unmeant = None
            case _:
                assert_never(request)
        with suppress(DaemonUnreachable):  # the watcher will say so
            watcher.refresh()
        return None

    def model_in_use(self) -> FrozenModel:
        return fetch_model(self._watcher.socket)[0]

    def _ask(self, command: str, reason: str = "", **more: Any) -> control.Reply:
        return control.ask(self._watcher.socket, command, reason, **more)

    def _stop(self) -> None:
        """It waits for nothing. If a resume or a start was under way, it follows that too."""
        self.stops += 1
        overlaps = self._pausing.locked()
        self._halt()
        if overlaps:
            with self._pausing:
                self._halt()

    def _halt(self) -> None:
        if self.activity:
            self.activity.interrupt(f"{STOPPED}.")
        self._ask("pause", f"{STOPPED} on the console")

    def _resume(self, stops: int) -> None:
        self._refuse_if_busy()
        with self._pausing:
            if stops != self.stops:
                raise InputError(f"{STOPPED} since then, so motion stays off.")
            self._ask("resume")
        self.unmeant = None

    def _moved_by_itself(self) -> None:
        self._refuse_if_busy()
        if self._ask("status")["paused"] is None:
            self._ask("pause", "it moved by itself")
        elif self.unmeant and time.monotonic() - self.unmeant.at < SAME_PRESS_S:
            return
        self.unmeant = keep(self._watcher.socket, self._data_folder)

    def _refuse_if_busy(self) -> None:
        if self.activity and self.activity.running:
            raise InputError(f"A {self.activity.kind} is under way. Let it finish, or press Stop.")

    def _begin(self, make: Callable[[], Activity], stops: int) -> None:
        self._refuse_if_busy()
        activity = make()
        with self._pausing:
            if stops != self.stops:
                activity.interrupt(f"{STOPPED}.")
            activity.start()
            self.activity, self.unmeant = activity, None

    def _last_calibration(self) -> Path:
        if isinstance(self.activity, Calibrating):
            return self.activity.folder.path
        if not self.unfinished:
            raise InputError("There is no calibration to go on with. Start a new one.")
        return self.unfinished

    def _folder_from_test(self) -> Path:
        self._refuse_if_busy()
        signals = self.activity.signals if isinstance(self.activity, OnlineTest) else None
        if not (signals and signals.usable and signals.model.id == self._ask("status")["model"]):
            raise InputError("There is no Motion Test of this model to learn from. Take one first.")
        return self._new_calibration(PlanOptions(), signals.model, signals.recording())

    def _folder_to_ignore(self, kept: bool) -> Path:
        """An update with no gestures. What it has not been given, it cues: the moving about."""
        self._refuse_if_busy()
        recorded = self.unmeant.to_ignore if kept and self.unmeant else None
        if kept and not recorded:
            raise InputError("No motion is kept to learn from. Move about instead.")
        return self._new_calibration(PlanOptions(repetitions=0), self.model_in_use(), recorded)

    def _new_calibration(
        self, asked: PlanOptions, base: FrozenModel | None, recorded: Recording | None = None
    ) -> Path:
        with closing(Folder(self._data_folder.new_path("calibrations"))) as folder:
            folder.create(new_plan(asked, base), base, recorded)
        return folder.path

    def _install(self, model: str) -> None:
        self._refuse_if_busy()
        verdict = self.activity.verdict if isinstance(self.activity, Calibrating) else None
        if not (verdict and verdict.model.id == model):
            raise InputError("That calibration is no longer open. Its model is under Files.")
        self._ask("pause", "paused to try a new model")  # it may have been resumed at the verdict
        self._ask("reload", model=verdict.model.data)

    def _undo(self, model: str) -> None:
        self._refuse_if_busy()
        if self._ask("status")["model"] != model:
            raise InputError(f"Model {model} is no longer in use, so there is nothing to undo.")
        self._ask("rollback")

    def _steer(self, gesture: str, effort: float) -> None:
        if not (self._live.stream and self._live.stream.simulated):
            raise InputError("Only the simulated arm can be steered.")
        if not (isinstance(self.activity, Calibrating) and self.activity.running):
            self._ask("cue", with_effort(gesture, effort))

    def _results(self) -> list[dict[str, Any]]:
        return [
            {
                "file": name,
                "started": result.started,
                "finished": result.finished,
                "simulated": result.simulated,
                "kind": result.rules.kind,
                "variant": result.rules.variant,
                "summary": summarise(result.scored_trials()),
            }
            for name, result in self._data_folder.results().items()
        ]
