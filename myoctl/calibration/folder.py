"""A calibration's folder. Whenever the program dies, the finished repetitions are in it.

Samples stream into `unfinished.bdf`, which is valid all along. At the end, or at the next start,
that is joined onto `recording.bdf`.
"""

import fcntl
import itertools
import os
import shutil
from dataclasses import replace
from pathlib import Path

import msgspec

from myoctl.base.errors import InputError
from myoctl.base.files import read_bytes, write_atomically
from myoctl.base.wording import Command, Option, Remedy
from myoctl.calibration.plan import Plan
from myoctl.model.file import FrozenModel, read_model
from myoctl.recordings.edf_writer import write_recording
from myoctl.recordings.read import read_recording
from myoctl.recordings.recording import Recording, join


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.recording = path / "recording.bdf"
        self.unfinished = path / "unfinished.bdf"
        self.model = path / "model.onnx"
        self.report = path / "report.html"
        self.base_model = path / "before-update.onnx"
        self._plan = path / "plan.json"
        self._joined = path / "joined.bdf"
        self._lock = -1

    def create(
        self, plan: Plan, base: FrozenModel | None, recorded: Recording | None = None
    ) -> None:
        """`base` is the model to update, if any. What `recorded` lacks of the plan will be cued."""
        self._open(resume=False)
        self.save_plan(plan)
        if base:
            write_atomically(self.base_model, base.data)
        if recorded and recorded.spans:
            write_recording(recorded, self.recording)

    def resume(self, everyday_s: float | None = None) -> tuple[Plan, FrozenModel | None]:
        """What `create` was given. Only the time of moving about can be changed."""
        self._open(resume=True)
        plan = self.load_plan()
        if everyday_s is not None:
            plan = msgspec.structs.replace(plan, everyday_s=everyday_s)
            plan.check()
            self.save_plan(plan)
        return plan, read_model(self.base_model) if plan.updates else None

    def _open(self, resume: bool) -> None:
        """Refuse a folder that cannot be written, is in use, or holds another calibration."""
        if resume and not self._plan.exists():
            raise InputError(
                f"{self.path} holds no calibration to resume."
                + Remedy("Leave out " + Option("resume"))
            )
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock = os.open(self.path, os.O_RDONLY)
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            (probe := self.path / ".writable").touch()
            probe.unlink()
        except BlockingIOError:
            raise InputError(f"Another calibration is using {self.path}. Let it finish.") from None
        except OSError as error:
            raise InputError(
                f"Cannot write in {self.path}: {error.strerror}."
                + Remedy("Choose another " + Option("out"))
            ) from None
        ours = (self.recording, self.unfinished, self._joined, self.model, self.report)
        if not resume and any(path.exists() for path in ours):
            raise InputError(
                f"{self.path} holds an earlier calibration, which is never overwritten."
                + Remedy(
                    "Choose a new " + Option("out"), "go on with that one by " + Option("resume")
                )
            )

    def close(self) -> None:
        if self._lock >= 0:
            os.close(self._lock)

    def save_plan(self, plan: Plan) -> None:
        write_atomically(self._plan, msgspec.json.format(msgspec.json.encode(plan)))

    def load_plan(self) -> Plan:
        try:
            return msgspec.json.decode(read_bytes(self._plan, "plan", 10**6), type=Plan)
        except (msgspec.MsgspecError, UnicodeError) as error:
            raise InputError(
                f"{self._plan} is damaged ({error})."
                + Remedy("Use " + Command("train") + f" on {self.recording}")
            ) from None

    def gather(self) -> Recording | None:
        """All that has been recorded, as one file. Safe to cut short at any step."""
        if not self._joined.exists() and (newest := self._read_unfinished()):
            older = read_recording(self.recording) if self.recording.exists() else None
            write_recording(join([older, newest]) if older else newest, self._joined)
        self.unfinished.unlink(missing_ok=True)
        if self._joined.exists():
            self._joined.replace(self.recording)
        return read_recording(self.recording) if self.recording.exists() else None

    def _read_unfinished(self) -> Recording | None:
        """None if it holds no repetition, as after a failed signal check."""
        if not self.unfinished.exists():
            return None
        try:
            recording = read_recording(self.unfinished)
        except InputError:
            self.unfinished.replace(self._spare_name(self.unfinished))
            return None
        return recording if recording.spans else None

    def set_aside(self, classes: list[str]) -> None:
        """Unlabel these classes, so that they are cued again. What was there is kept in a copy."""
        if recording := self.gather():
            shutil.copyfile(self.recording, self._spare_name(self.recording))
            kept = [span for span in recording.spans if span.label not in classes]
            write_recording(replace(recording, spans=kept), self.recording)

    def save_model(self, data: bytes) -> Path | None:
        """Gives the new name of a different model that was here."""
        earlier = None
        if self.model.exists() and self.model.read_bytes() != data:
            write_atomically(earlier := self._spare_name(self.model), self.model.read_bytes())
        write_atomically(self.model, data)
        return earlier

    def _spare_name(self, path: Path) -> Path:
        (self.path / "earlier").mkdir(exist_ok=True)
        names = (
            self.path / "earlier" / f"{path.stem}-{n}{path.suffix}" for n in itertools.count(1)
        )
        return next(name for name in names if not name.exists())
