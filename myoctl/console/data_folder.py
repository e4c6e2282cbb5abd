"""The console's folder: calibrations, results of tests, snapshots, and perhaps the token."""

import itertools
import logging
import os
import re
import secrets
import shutil
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec

from myoctl.base.errors import InputError
from myoctl.base.files import read_bytes, write_atomically
from myoctl.base.wording import Option, Remedy
from myoctl.console.trials.results import Result, summarise

log = logging.getLogger(__name__)
OFFERED = re.compile(
    r"calibrations/[\w-]+/(report\.html|model\.onnx|recording\.bdf)"
    r"|snapshots/[\w-]+\.bdf|tests/[\w-]+\.json",
    re.ASCII,
)
SPARE_BYTES = 100_000_000  # the daemon may share the disk, and must be able to save a pause
MAX_RESULT_BYTES = 20_000_000
UNREADABLE = (msgspec.MsgspecError, ValueError, ArithmeticError, LookupError, RecursionError)
FRESH_S = 3600  # after which the electrodes may well have been off


def new_token() -> str:
    return secrets.token_urlsafe(24)


class DataFolder:
    def __init__(self, folder: Path) -> None:
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot create {folder}: {error.strerror}."
                + Remedy("Choose another " + Option("data"))
            ) from None
        self.path = folder.resolve()

    def kept_token(self) -> str:
        path = self.path / "token"
        with suppress(OSError, UnicodeError):
            if re.fullmatch(r"[\w-]{32,128}", token := path.read_text("ascii").strip()):
                return token
        try:
            path.touch(0o600)
            path.chmod(0o600)  # which the new file inherits
        except OSError as error:
            raise InputError(
                f"Cannot write {path}: {error.strerror}."
                + Remedy("Choose another " + Option("data"))
            ) from None
        write_atomically(path, (token := new_token()).encode())
        return token

    def new_path(self, kind: str, suffix: str = "") -> Path:
        """Named for the time, and not yet there."""
        home, stamp = self.path / kind, time.strftime("%Y-%m-%d-%H%M%S")
        try:
            home.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot create {home}: {error.strerror}.") from None
        if shutil.disk_usage(home).free < SPARE_BYTES:
            raise InputError(f"The disk is nearly full. Remove old files from {self.path}.")
        paths = (home / f"{stamp}{f'-{n}' * (n > 1)}{suffix}" for n in itertools.count(1))
        return next(path for path in paths if not os.path.lexists(path))

    def offered(self, name: str) -> Path | None:
        """The file of this name, if it may be downloaded. No link is followed."""
        path = self.path / name
        with suppress(OSError):
            if OFFERED.fullmatch(name) and path.resolve() == path and path.is_file():
                return path
        return None

    def listing(self) -> list[dict[str, Any]]:
        """The newest first."""
        paths = [*self.path.glob("calibrations/*/*"), *self.path.glob("snapshots/*")]
        names = (str(path.relative_to(self.path)) for path in paths)
        found = [(name, path.stat()) for name in names if (path := self.offered(name))]
        found.sort(key=lambda each: -each[1].st_mtime)
        return [{"name": n, "bytes": facts.st_size, "time": facts.st_mtime} for n, facts in found]

    def unfinished_calibration(self) -> Path | None:
        """The last one, if it has repetitions but no model, and is recent enough to go on with."""
        last = max(self.path.glob("calibrations/*/"), default=None)
        if last is None or (last / "model.onnx").exists():
            return None
        ages = [time.time() - path.stat().st_mtime for path in last.glob("*.bdf")]
        return last if min(ages, default=FRESH_S) < FRESH_S else None

    def result(self, name: str) -> Result | None:
        if not (name.startswith("tests/") and (path := self.offered(name))):
            return None
        try:
            result = msgspec.json.decode(read_bytes(path, "result", MAX_RESULT_BYTES), type=Result)
            summarise(result.scored_trials())  # or one bad file would hide all the others
        except UNREADABLE as error:
            log.warning("%s is no result that this release can read (%s).", path, error)
            return None
        return result

    def results(self) -> dict[str, Result]:
        """By their names, the oldest first."""
        paths = sorted(self.path.glob("tests/*.json"), key=lambda path: path.stem)
        names = (f"tests/{path.name}" for path in paths)
        return {name: result for name in names if (result := self.result(name))}
