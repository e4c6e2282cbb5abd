"""Ending a command by a signal, as Ctrl-C would."""

import signal


def interrupt_on_signals(*more: signal.Signals) -> None:
    """SIGINT is named too, since a background job starts with it ignored."""
    for number in (signal.SIGINT, signal.SIGTERM, *more):
        signal.signal(number, signal.default_int_handler)
