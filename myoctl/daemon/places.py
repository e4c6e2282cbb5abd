"""Where the control socket and the saved state live, and the locks that keep them ours."""

import errno
import fcntl
import hashlib
import os
import socket
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from myoctl.base.errors import InputError
from myoctl.base.wording import Command, Option, Remedy, Text

SOCKET = "control.sock"
SERVICE_SOCKET = Path("/run/myoctl") / SOCKET
UNITS = [Path(root, "systemd/system/myoctl.service") for root in ("/etc", "/usr/lib", "/lib")]
MAX_SOCKET_PATH = 107


def control_path(setting: str) -> Path:
    """Where a daemon listens: as told, else in the service's runtime folder, else the user's."""
    if "://" in setting.removeprefix("ipc://"):
        raise InputError(
            f"Control is a Unix socket, and {setting} is not."
            + Remedy("Give " + Option("control") + " a path")
        )
    path = Path(setting.removeprefix("ipc://")).absolute() if setting else _runtime() / SOCKET
    if len(os.fsencode(path)) > MAX_SOCKET_PATH:
        raise InputError(
            f"{path} is too long for a socket."
            + Remedy("Give " + Option("control") + " under 108 bytes")
        )
    return path


def find_control(setting: str) -> Path:
    """Where a client looks: as told, else at the user's own running daemon, else at the service."""
    path = control_path(setting)
    if setting or not _has_service():
        return path
    with socket.socket(socket.AF_UNIX) as probe:
        probe.setblocking(False)
        there = probe.connect_ex(str(path)) in (0, errno.EAGAIN)  # a busy one is still theirs
        return path if there else SERVICE_SOCKET


def how_to_start(path: Path | None = None) -> Text:
    """The command that starts the daemon at this socket, or the one that a user would expect."""
    service = _has_service() if path is None else path == SERVICE_SOCKET
    return "`sudo systemctl start myoctl`" if service else Command("run")


def _has_service() -> bool:
    """A service that is stopped has no runtime folder, so its unit is looked for too."""
    return any(os.access(path, os.F_OK) for path in (SERVICE_SOCKET.parent, *UNITS))


def state_folder(setting: str, control: Path) -> Path:
    """Each control socket has a state of its own, so that two daemons never share a pause."""
    if chosen := setting or os.environ.get("STATE_DIRECTORY", "").partition(":")[0]:
        return Path(chosen)
    home = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state"
    default = control == _runtime() / SOCKET  # that path differs between ways of logging in
    name = "default" if default else hashlib.sha256(os.fsencode(control)).hexdigest()[:12]
    return Path(home) / "myoctl" / name


def _runtime() -> Path:
    if service := os.environ.get("RUNTIME_DIRECTORY", "").partition(":")[0]:
        return Path(service)
    if user := os.environ.get("XDG_RUNTIME_DIR"):
        return Path(user) / "myoctl"
    folder = Path(f"/tmp/myoctl-{os.getuid()}")
    if folder.exists() and folder.lstat().st_uid != os.getuid():
        raise InputError(
            f"{folder} belongs to another user."
            + Remedy("Set XDG_RUNTIME_DIR", "give " + Option("control"))
        )
    return folder


class Watch:
    """Notices that files have been removed or replaced, as by a cleaner of /tmp or a logout."""

    def __init__(self, *paths: Path) -> None:
        self._paths, self._doubts = paths, 0
        self._known = self._identities()

    def intact(self) -> bool:
        return self._identities() == self._known

    def lost(self) -> bool:
        """Only at the second look, so that whatever is removing a folder can finish."""
        self._doubts = 0 if self.intact() else self._doubts + 1
        return self._doubts > 1

    def _identities(self) -> dict[Path, tuple[int, int]]:
        found = {}
        for path in self._paths:
            with suppress(OSError):
                status = path.stat()
                found[path] = status.st_dev, status.st_ino
        return found


class StateLock:
    """The lock is on the folder itself, so a read-only one serves, and none is left behind."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._descriptor = folder, -1
        self.take()

    def take(self) -> None:
        self.close()
        self._refused = False
        with suppress(OSError):  # a folder that cannot be made or opened keeps nothing to share
            self._folder.mkdir(parents=True, exist_ok=True)
            self._descriptor = os.open(self._folder, os.O_RDONLY | os.O_DIRECTORY)
            try:
                fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                self._refused = True
        self.watch = Watch(self._folder)

    def check(self) -> None:
        if self._refused:
            raise InputError(
                f"{self._folder} is in use."
                + Remedy("Stop the other daemon", "choose another " + Option("state"))
            )

    def close(self) -> None:
        if self._descriptor >= 0:
            os.close(self._descriptor)
        self._descriptor = -1


def lock_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.lock")


def claim(path: Path, option: Option, parents: bool = False) -> BinaryIO:
    """Lock a socket's path until the result is closed, and clear what a killed daemon left.

    Binding alone would take the path from a daemon that is still running.
    """
    try:
        path.parent.mkdir(mode=0o750, parents=parents, exist_ok=True)
        lock = lock_of(path).open("ab")
    except OSError as error:
        raise InputError(
            f"Cannot create {path}: {error.strerror}." + Remedy("Choose another " + option)
        ) from None
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if path.exists() and not path.is_socket():
            raise FileExistsError
        path.unlink(missing_ok=True)
    except OSError:
        lock.close()
        raise InputError(
            f"{path} is in use." + Remedy("Stop the other daemon", "choose another " + option)
        ) from None
    return lock
