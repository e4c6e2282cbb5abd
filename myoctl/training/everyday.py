"""Movement that is no command: walking, typing, reaching. The wearer shows it, to be ignored.

It is many patterns, so a few windows are kept to stand for it. In the one mean of `rest` it would
describe none of them, and would spoil that mean.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from myoctl.base.arrays import Bools, Floats, Ints
from myoctl.recordings.recording import Recording, Span

log = logging.getLogger(__name__)
EVERYDAY = "(everyday)"  # the label of such a stretch. It is never a class
LONG_REST_S = 10.0  # a rest that is cued between gestures is shorter
LIVELY = 1.5  # times the level of a relaxed arm


def as_everyday(recording: Recording) -> Recording:
    """The whole recording as movement to ignore, whatever its labels say."""
    return replace(recording, spans=[Span(0, len(recording.samples), EVERYDAY)])


def without_everyday(recording: Recording) -> Recording:
    return replace(recording, spans=[span for span in recording.spans if span.label != EVERYDAY])


def everyday_rows(
    recordings: Sequence[Recording],
    repetitions: Ints,
    levels: Floats,
    rest: str | None,
    relaxed: float | None = None,
) -> Bools:
    """Which windows are everyday movement, given each one's repetition and level.

    People also label their day as rest, since that is what the limb should do in it. So a long
    rest, or one in a recording of its own, counts if it is livelier than the rest that was cued
    between gestures, or than the level `relaxed` where there is none.
    """
    spans = [(recording, span) for recording in recordings for span in recording.spans]
    taught = [index for index, (_, span) in enumerate(spans) if span.label == EVERYDAY]
    alone = {r for r in recordings if all(s.label in (rest, EVERYDAY) for s in r.spans)}
    cued, doubtful = [], {}
    for index in np.unique(repetitions).tolist():
        recording, span = spans[index]
        if span.label == rest:
            level = float(np.percentile(levels[repetitions == index], 75))
            if recording in alone or span.stop - span.start > LONG_REST_S * recording.rate:
                doubtful[index] = level
            else:
                cued.append(level)
    usual = np.median(cued) if cued else relaxed or min(doubtful.values(), default=0)
    if lively := [index for index, level in doubtful.items() if level > LIVELY * usual]:
        log.info(
            "In %.0f s of %r the arm is not relaxed, so that is learned as movement to ignore.",
            sum((spans[i][1].stop - spans[i][1].start) / spans[i][0].rate for i in lively),
            rest,
        )
    return np.isin(repetitions, taught + lively)
