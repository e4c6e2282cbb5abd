"""Finding another program that reads a serial port. The port's lock binds only those who ask."""

import os
import stat
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from myoctl.drivers.base import LinkError

PROCESSES = Path("/proc")


class SharedPort(LinkError):
    """Each byte goes to whichever reader asks first."""


def shared_port(port: str, readers: Sequence[str] = ()) -> SharedPort:
    which = f": {', '.join(readers)}" if readers else ", such as a serial monitor"
    return SharedPort(f"The serial port {port} is in use by another program{which}. Close that.")


def other_readers(address: str) -> list[str]:
    """As "cat (process 412)". Other users' processes cannot be seen, and an address that is no
    device has none."""
    try:
        if not stat.S_ISCHR(Path(address).stat().st_mode):
            return []
        port = os.path.realpath(address)
        processes = [each for each in PROCESSES.iterdir() if each.name.isdecimal()]
    except (OSError, ValueError):
        return []
    readers = []
    for process in processes:
        with suppress(OSError):
            if int(process.name) != os.getpid() and _reads(process, port):
                name = (process / "comm").read_text(errors="replace").strip()
                name = "".join(filter(str.isprintable, name))
                readers.append(f"{name} (process {process.name})")
    return readers


def _reads(process: Path, port: str) -> bool:
    files = {}
    for descriptor in (process / "fd").iterdir():
        with suppress(OSError):
            files[descriptor] = str(descriptor.readlink())
    opened = [descriptor for descriptor, file in files.items() if file == port]
    if port.startswith("/dev/pts/") and any(file.endswith("/ptmx") for file in files.values()):
        return False  # the far end of a pseudo-terminal, as socat is, keeps both ends open
    return any(descriptor.lstat().st_mode & stat.S_IRUSR for descriptor in opened)
