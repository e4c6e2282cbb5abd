"""Where the control socket and the saved state live, and the lock that keeps a socket ours."""

import fcntl
import hashlib
import os
import socket
from pathlib import Path
from typing import BinaryIO

from myoctl.errors import InputError

SOCKET = "control.sock"
SERVICE_SOCKET = Path("/run/myoctl") / SOCKET
MAX_SOCKET_PATH = 107


def control_path(setting: str) -> Path:
    """Where a daemon listens: as told, else in the service's runtime folder, else the user's."""
    if "://" in setting.removeprefix("ipc://"):
        raise InputError(f"Control is a Unix socket, and {setting} is not. Give --control a path.")
    path = Path(setting.removeprefix("ipc://")).absolute() if setting else _runtime() / SOCKET
    if len(os.fsencode(path)) > MAX_SOCKET_PATH:
        raise InputError(f"{path} is too long for a socket. Give --control under 108 bytes.")
    return path


def find_control(setting: str) -> Path:
    """Where a client looks: as told, else at the user's own running daemon, else at the service."""
    path = control_path(setting)
    if setting or not os.access(SERVICE_SOCKET.parent, os.F_OK):
        return path
    with socket.socket(socket.AF_UNIX) as probe:
        probe.setblocking(False)
        return path if probe.connect_ex(str(path)) == 0 else SERVICE_SOCKET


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
            f"{folder} belongs to another user. Set XDG_RUNTIME_DIR, or give --control."
        )
    return folder


def claim(path: Path, option: str) -> BinaryIO:
    """Lock a socket's path until the result is closed, and clear what a killed daemon left.

    Binding alone would take the path from a daemon that is still running.
    """
    try:
        path.parent.mkdir(mode=0o750, exist_ok=True)
        lock = path.with_name(f"{path.name}.lock").open("ab")
    except OSError as error:
        raise InputError(
            f"Cannot create {path}: {error.strerror}. Choose another {option}."
        ) from None
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if path.exists() and not path.is_socket():
            raise FileExistsError
        path.unlink(missing_ok=True)
    except OSError:
        lock.close()
        raise InputError(
            f"{path} is in use. Stop the other daemon, or choose another {option}."
        ) from None
    return lock
