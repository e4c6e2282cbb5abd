"""The clock of every age and deadline. Standard library only, since controllers import it.

`time.monotonic` stands still while a board is suspended, so old data would wake up young. Timed
waits stand still too: keep them short, and ask the clock afterwards how long they took.
"""

import time

# A controller may run on another system. That of macOS counts sleep under the plain name.
_CLOCK = getattr(time, "CLOCK_BOOTTIME", getattr(time, "CLOCK_MONOTONIC", None))


def now() -> float:
    """Seconds since boot, sleep included. Setting the date does not move it."""
    return time.monotonic() if _CLOCK is None else time.clock_gettime(_CLOCK)
