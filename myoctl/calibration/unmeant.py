"""Which seconds of a snapshot "it moved by itself just now" is about.

The minute before may hold gestures that were meant, and ignoring those would mute them.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace

from myoctl.daemon.snapshot import Snapshot
from myoctl.recordings.recording import Recording, Span

log = logging.getLogger(__name__)
BREAK_S = 0.25  # a motion that stops for no longer is still one motion
TWITCH_S = 1.0  # a shorter motion, with less stillness than this after it, belongs to the next
BEFORE_S, AFTER_S = 2.0, 1.0  # the arm's movement begins before the limb's, and outlasts it
LET_GO_S = 0.5  # after an earlier motion, in which its gesture is still in the signal
LONGEST_S = 10.0
BEGIN, END = "(last motions begin)", "(last motions end)"  # notes in a snapshot's file


def last_motions(snapshot: Snapshot) -> Span | None:
    """The stretch around the last motion and the twitches that led up to it, with their names."""
    rate, length = snapshot.recording.rate, len(snapshot.recording.samples)
    if not (earlier := _unbroken(snapshot.motions, BREAK_S * rate)):
        return None
    taken = [earlier.pop()]
    stop = min(taken[0].stop + round(AFTER_S * rate), length)
    earliest = max(stop - round(LONGEST_S * rate), 0)
    while earlier and earlier[-1].start >= earliest:
        before = earlier[-1]
        if max(before.stop - before.start, taken[0].start - before.stop) >= TWITCH_S * rate:
            break
        taken.insert(0, earlier.pop())
    if earlier:
        earliest = max(earliest, min(earlier[-1].stop + round(LET_GO_S * rate), taken[0].start))
    start = max(taken[0].start - round(BEFORE_S * rate), earliest)
    return Span(start, stop, ", ".join(dict.fromkeys(each.label for each in taken)))


def _unbroken(motions: Sequence[Span], longest_break: float) -> list[Span]:
    whole: list[Span] = []
    for each in motions:
        if whole and whole[-1].label == each.label and each.start - whole[-1].stop <= longest_break:
            each = replace(each, start=whole.pop().start)
        whole.append(each)
    return whole


def cut(recording: Recording, start: int, stop: int) -> Recording:
    """These samples with their gaps, and with no labels."""
    gaps = [gap - start for gap in recording.gaps if start < gap < stop]
    return replace(
        recording, samples=recording.samples[start:stop], gaps=gaps, spans=[], markers=[]
    )


def marked(snapshot: Snapshot) -> Recording:
    """Its recording, with a note at each end of the last motions."""
    recording = snapshot.recording
    if not (stretch := last_motions(snapshot)):
        return recording
    ends = {BEGIN: stretch.start, END: min(stretch.stop, len(recording.samples) - 1)}
    notes = [Span(at, at, text) for text, at in ends.items()]
    return replace(recording, spans=[*recording.spans, *notes])


def marked_part(recording: Recording) -> Recording:
    """What `marked` noted in a file. Any other recording is taken whole."""
    at = {marker.label: marker.sample for marker in recording.markers}
    if not at.get(BEGIN, len(recording.samples)) < at.get(END, 0):
        return recording
    log.info(
        "%s is a snapshot, so only its last motions are taken: from %.1f to %.1f s of %.1f s.",
        recording.name,
        at[BEGIN] / recording.rate,
        at[END] / recording.rate,
        recording.seconds,
    )
    return cut(recording, at[BEGIN], at[END])
