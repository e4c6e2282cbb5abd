"""Movement that is no command: walking, typing, reaching. The wearer shows it, to be ignored."""

from dataclasses import replace

from myoctl.recordings.recording import Recording, Span

EVERYDAY = "(everyday)"  # the label of such a stretch. It is never a class


def as_everyday(recording: Recording) -> Recording:
    """The whole recording as movement to ignore, whatever its labels say."""
    return replace(recording, spans=[Span(0, len(recording.samples), EVERYDAY)])
