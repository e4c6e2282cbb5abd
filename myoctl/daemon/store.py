"""What outlasts a restart: a pause, the lock, and copies of the model in use and of the one before.

Each change writes new files first and then replaces one small index, so a crash or a full disk at
any moment leaves the old state or the new. The user's own model file is never written.
"""

import logging
import os
import threading
from contextlib import suppress
from pathlib import Path

import msgspec

from myoctl.base.errors import InputError
from myoctl.base.files import check_writable, write_atomically
from myoctl.base.wording import Command, Option, Remedy
from myoctl.decoding.tuning import gestures
from myoctl.model.file import FrozenModel, read_model

log = logging.getLogger(__name__)


class Index(msgspec.Struct, frozen=True):
    path: str  # the model file that the daemon is set to
    seen: str  # the id of that file when it was last read
    active: str
    previous: str | None = None


class Store:
    def __init__(self, folder: Path, model_path: str) -> None:
        self._folder, self.model_path = folder, Path(model_path).absolute()
        self._pause, self._index_path = folder / "paused", folder / "models.json"
        self._lock = folder / "locked"
        self._name, self._saving = model_path, threading.Lock()
        self._file_id: str | None = None  # when it was last read
        self._file_problem = "has not been read"
        self.index: Index | None = None
        self._last_active: str | None = None  # perhaps under another model file
        with suppress(OSError, msgspec.MsgspecError, UnicodeError):
            index = msgspec.json.decode(self._index_path.read_bytes(), type=Index)
            self.index = index if index.path == str(self.model_path) else None
            self._last_active = index.active

    def pause_reason(self) -> str | None:
        try:
            return self._pause.read_text(errors="replace") or "paused by request"
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:  # when in doubt, stop
            return f"{self._pause} cannot be read ({error.strerror})"

    def save_pause(self, reason: str | None) -> None:
        try:
            self._mark(self._pause, reason is not None)
        except OSError as error:
            raise InputError(f"cannot change {self._pause} ({error.strerror})") from None
        if reason is not None:
            with suppress(InputError):
                write_atomically(self._pause, reason.encode())

    def _mark(self, path: Path, present: bool) -> None:
        """An empty file, which fits on a full disk and cannot be half written."""
        if present:
            self._folder.mkdir(parents=True, exist_ok=True)
            path.touch()
        else:
            try:
                path.unlink()
            except (FileNotFoundError, NotADirectoryError):
                return
        with suppress(OSError):  # the change is made, so it must not be reported as refused
            folder = os.open(self._folder, os.O_RDONLY)
            try:
                os.fsync(folder)  # boards lose power
            finally:
                os.close(folder)

    def locked(self) -> bool:
        try:
            self._lock.lstat()
        except (FileNotFoundError, NotADirectoryError):
            return False
        except OSError:  # when in doubt, stop
            pass
        return True

    def save_lock(self, locked: bool) -> None:
        log.info("The limb is %s", "locked" if locked else "unlocked")
        try:
            self._mark(self._lock, locked)
        except OSError as error:
            log.warning(
                "That will not outlast a restart: cannot change %s (%s). "
                "Give %s a writable folder.",
                self._lock,
                error.strerror,
                Option("state"),
            )

    def model_that_unlocks(self, model: FrozenModel, gesture: str) -> FrozenModel:
        """This model; or, if it would shut a locked wearer in, the last one that was in use."""
        if gesture in gestures(model) or not self.index:
            return model
        stored = self._stored(self.index.active)
        if not stored or gesture not in gestures(stored):
            return model
        if (stored.rate, stored.channels) != (model.rate, model.channels):  # another device
            return model
        log.warning(
            "The limb is locked, and %s lacks the lock's gesture, %s. Model %s goes on.",
            model.name,
            gesture,
            stored.id,
        )
        return stored

    def read_file(self) -> FrozenModel:
        try:
            model = read_model(self._name)
        except InputError:
            self._file_id = None
            self._file_problem = "does not exist" if self._is_absent() else "cannot be used"
            raise
        self._file_id = model.id
        return model

    def _is_absent(self) -> bool:
        try:
            self.model_path.stat()
        except OSError as error:
            return isinstance(error, FileNotFoundError)
        return False

    def why_not_the_file(self, model: FrozenModel) -> str | None:
        """What to tell a user who would take the model in use for the file that they named."""
        if self._file_id is None:
            return f"{self.model_path} {self._file_problem}"
        if self._file_id == model.id:
            return None
        return f"it took the place of {self.model_path}; {Command('reload')} goes back to that file"

    def first_model(self, may_wait: bool = False) -> FrozenModel | None:
        """The model file, unless it is damaged or was set aside by a rollback or an install."""
        index = self.index
        try:
            model = self.read_file()
        except InputError as error:
            awaited = may_wait and self._is_absent()
            stored = self._stored(index.active) if index else None
            if not (stored or awaited):
                raise
            if not awaited:
                log.warning("%s", error)
            elif index and not stored:
                log.warning("%s is lost or damaged. Calibrate again.", self._copy(index.active))
            return stored
        unchanged = index is not None and index.seen == model.id != index.active
        return (self._stored(index.active) if index and unchanged else None) or model

    def previous_model(self) -> FrozenModel:
        model = self._stored(self.index.previous) if self.index and self.index.previous else None
        if model is None:
            raise InputError(
                "There is no earlier model to go back to."
                + Remedy(Command("reload") + " makes one")
            )
        return model

    def activate(self, model: FrozenModel, from_file: bool) -> None:
        with self._saving:
            self._activate(model, from_file)

    def _activate(self, model: FrozenModel, from_file: bool) -> None:
        # A model that came from a calibration may have no other copy, so it stays as the previous.
        last = self._last_active or model.id
        old = self.index or Index(str(self.model_path), self._file_id or "", last)
        previous = old.previous if model.id == old.active else old.active
        index = Index(old.path, model.id if from_file else old.seen, model.id, previous)
        if index == self.index and os.access(self._index_path, os.R_OK) and self._is_stored(model):
            return
        with suppress(OSError):  # writing says it better
            self._folder.mkdir(parents=True, exist_ok=True)
        check_writable(self._index_path)
        write_atomically(self._copy(model.id), model.data)
        write_atomically(self._index_path, msgspec.json.encode(index))
        self.index = index
        for path in self._folder.glob("stored-*.onnx"):
            if path not in (self._copy(model.id), self._copy(previous or "")):
                path.unlink(missing_ok=True)

    def _is_stored(self, model: FrozenModel) -> bool:
        with suppress(OSError):
            return self._copy(model.id).read_bytes() == model.data
        return False

    def _copy(self, model_id: str) -> Path:
        return self._folder / f"stored-{model_id}.onnx"

    def _stored(self, model_id: str) -> FrozenModel | None:
        with suppress(InputError):
            return read_model(self._copy(model_id))
        return None
