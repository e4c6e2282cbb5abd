"""A device's node in /dev. It is never opened: that would reset an Arduino, or take the port."""

import grp
import os
import re
import shlex
import stat
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from myoctl.checkup.finding import Finding

BY_ID, SYS, CLASSES = Path("/dev/serial/by-id"), Path("/sys"), Path("/proc/devices")
SLOWEST_TIMER_MS = 2
TIMER_RULE = 'ACTION=="add", SUBSYSTEM=="usb-serial", DRIVER=="ftdi_sio", ATTR{latency_timer}="1"'


@dataclass(frozen=True)
class Account:
    name: str
    uid: int
    gids: frozenset[int]


def node_of(device: str) -> Path | None:
    """The file that NAME:ADDRESS reads, where it is one in /dev."""
    address = device.partition(":")[2]
    if re.fullmatch(r"iio:device\d+", address):
        return Path("/dev", address)
    return Path(address) if address.startswith("/dev/") else None


def absence(node: Path) -> Finding | None:
    if os.path.exists(node):  # noqa: PTH110 (Path.exists raises where a folder is closed)
        return None
    others = ", ".join(map(str, _stable_names()))
    remedy = f"name one that is there: {others}" if others else "try another cable or socket"
    return Finding("device", "fail", f"{node} does not exist", f"Plug it in, or {remedy}.")


def unstable_name(node: Path) -> Finding | None:
    same = [name for name in _stable_names() if name.resolve() == node]
    if not same:
        return None
    seen = f"{node} may get another number after replugging"
    return Finding("device", "warn", seen, f"In `device`, put {same[0]} in its place.")


def _stable_names() -> list[Path]:
    return sorted(BY_ID.glob("*"))


def permissions(node: Path, account: Account, is_service: bool) -> Finding:
    status = node.stat()
    needed = 0o4 if node.name.startswith("iio:") else 0o6
    shift = 6 if status.st_uid == account.uid else 3 if status.st_gid in account.gids else 0
    may = account.uid == 0 or status.st_mode >> shift & needed == needed
    if may or (not is_service and os.access(node, needed, effective_ids=True)):  # as by an ACL
        return Finding("permissions", "ok", f"{account.name} may open {node.resolve()}")
    group = str(status.st_gid)
    with suppress(KeyError):
        group = grp.getgrgid(status.st_gid).gr_name
    if status.st_gid == 0 or status.st_mode >> 3 & needed != needed:
        remedy = (
            'Replug it. If that does not help, give it a udev rule: GROUP="dialout", MODE="0660".'
        )
    elif is_service:
        remedy = f"Add SupplementaryGroups={group} with `sudo systemctl edit myoctl`, and restart."
    else:
        remedy = f"`sudo usermod -aG {group} {shlex.quote(account.name)}`, and log in again."
    seen = (
        f"{node.resolve()} ({stat.filemode(status.st_mode)}, {group}) is closed to {account.name}"
    )
    return Finding("permissions", "fail", seen, remedy)


def outside_sandbox(node: Path, allowed: list[str]) -> Finding | None:
    """`allowed` holds the words of the unit's DeviceAllow=."""
    status = node.stat()
    if not stat.S_ISCHR(status.st_mode) or {str(node), str(node.resolve())} & set(allowed):
        return None
    listing = CLASSES.read_text().partition("Block devices")[0]
    names = re.findall(rf"^ *{os.major(status.st_rdev)} (.+)$", listing, re.MULTILINE)
    if not names or any(f"char-{name}" in allowed for name in names):
        return None
    return Finding(
        "permissions",
        "fail",
        f"the service's sandbox does not admit {node}",
        f"Add DeviceAllow=char-{names[0]} rw with `sudo systemctl edit myoctl`, and restart.",
    )


def latency_timer(node: Path, is_open: bool) -> Finding:
    """An FTDI adapter holds bytes back for this long. The daemon lowers it on opening the port."""
    try:
        ms = int((SYS / "class/tty" / node.resolve().name / "device/latency_timer").read_text())
    except (OSError, ValueError):
        return Finding("latency timer", "ok", "this port has none")
    if ms <= SLOWEST_TIMER_MS:
        return Finding("latency timer", "ok", f"{ms} ms")
    if not is_open:
        return Finding("latency timer", "unknown", f"{ms} ms until the daemon opens the port")
    return Finding(
        "latency timer",
        "warn",
        f"the USB adapter holds samples back for {ms} ms",
        f"Put this line in /etc/udev/rules.d/71-latency.rules, and replug: {TIMER_RULE}",
    )
