"""Ending so that systemd starts the daemon again, after a fault that may pass."""

import os
import signal
import time
from contextlib import closing
from typing import NoReturn

from myoctl.base.errors import InputError, printable
from myoctl.base.notifier import Notifier

RETRY_S = 10


class Passing(InputError):
    """What may be otherwise at the next start, with no setting changed: a network, a device."""


def is_supervised() -> bool:
    return bool(os.environ.get("NOTIFY_SOCKET"))


def exit_to_try_again(error: Passing) -> NoReturn:
    """The unit never restarts after status 2, and after any other at once. So wait here, which
    systemd 252 cannot do for one status alone."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    with closing(Notifier()) as notifier:
        notifier.send(f"EXTEND_TIMEOUT_USEC={(RETRY_S + 5) * 10**6}")
        notifier.send(f"STATUS={printable(str(error))}")
    time.sleep(RETRY_S)
    raise SystemExit(os.EX_TEMPFAIL)
