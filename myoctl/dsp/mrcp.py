"""The eight features of a movement-related cortical potential (Nørgaard 2015)."""

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.base.errors import InputError
from myoctl.base.wording import Option, Remedy


def mrcp_features(x: Floats, rate_hz: float) -> Floats:
    """(channels, N) to (channels, 8). Time 0, the movement's onset, is 1 s before the window's
    end, which is the soonest that all eight are known. So epochs should end at +1 s.

    The values are the mean from -0.5 to 0.5 s; the mean from -1 to 0 s; the time, in seconds, and
    the value of the window's minimum; and the slope, per second, and the value at time 0 of the
    least-squares line from -1 to 0 s, and of that from 0 to 1 s.
    """
    n = x.shape[1]
    second = int(rate_hz + 1e-3)  # rounded down, so that a 2 s window always holds two
    if second < 2 or n < 2 * second:
        raise InputError(
            f"The feature 'mrcp' needs a second of signal on each side of the onset, and the "
            f"window is {1000 * n / rate_hz:.0f} ms."
            + Remedy("Make it at least 2000 with " + Option("window-ms"))
        )
    onset = n - second
    times = np.arange(-onset, second, dtype=np.float64) / rate_hz
    before, after = slice(onset - second, onset), slice(onset, n)
    return np.column_stack(
        [
            x[:, onset - second // 2 : onset + second // 2].mean(axis=1),
            x[:, before].mean(axis=1),
            times[x.argmin(axis=1)],
            x.min(axis=1),
            *_line(times[before], x[:, before]),
            *_line(times[after], x[:, after]),
        ]
    )


def _line(times: Floats, x: Floats) -> tuple[Floats, Floats]:
    """Each channel's least-squares slope and intercept."""
    centred = times - times.mean()
    slopes = x @ centred / (centred @ centred)
    return slopes, x.mean(axis=1) - slopes * times.mean()
