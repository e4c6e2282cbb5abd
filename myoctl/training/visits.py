"""Pooling several visits with a band that was put on anew for each."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.dsp.features import Extractor
from myoctl.model.placements import Placement, describe_placement
from myoctl.model.recipe import Recipe
from myoctl.recordings.recording import Recording
from myoctl.training import sessions
from myoctl.training.band import Band, whole
from myoctl.training.dataset import Rows
from myoctl.training.fitting import fit
from myoctl.training.ignoring import turn_back_everyday
from myoctl.training.sessions import FEWEST_CLASSES, Shown

log = logging.getLogger(__name__)
EVENNESS = 0.3  # for `fit`, once there are several visits


def pool_visits(
    recordings: Sequence[Recording],
    shown: Shown,
    everyday: Rows,
    recipe: Recipe,
    extractor: Extractor,
    rest: int | None,
) -> tuple[Shown, tuple[Floats, Floats], Placement]:
    """All in the order of the first visit, and how the band sat on the last."""
    visits, ignored = shown.by_session(), everyday.values[:, :-1]
    first = next((v for v in visits if len(set(v.classes)) >= FEWEST_CLASSES), visits[0])
    if (len(visits) == 1 and not len(ignored)) or len(set(first.classes)) < 2:
        return shown, (ignored, ignored[:0]), Placement()
    # Numbered so that the first visit's classes come first, as those that a band knows.
    known = np.unique(first.classes)
    numbers = np.argsort(np.concatenate([known, np.setdiff1d(shown.classes, known)]))
    fitted = fit(first.features, numbers[first.classes], recipe, extractor)
    typical = float(np.median(fitted.distances(first.features)))
    band = Band(fitted.means, fitted.covariance, typical, extractor, ring=True)
    turned, found = sessions.turn_back(
        replace(shown, classes=numbers[shown.classes]),
        band,
        None if rest is None else int(numbers[rest]),
        Placement(),
        parts=False,  # pooled, they teach the projection to overlook a slight turn
    )
    placements = sessions.by_recording(recordings, found)
    for index, placement in placements.items():
        if whole(placement, extractor.channels) != Placement():
            log.info(
                "In %s the band is %s, which is undone.",
                Path(recordings[index].name).name,
                describe_placement(placement, extractor.channels),
            )
    home = whole([Placement(), *found.values()][-1], extractor.channels)
    sources = sessions.recording_of(recordings, everyday.repetitions)
    readings = turn_back_everyday(ignored, sources, band, placements, home)
    return replace(turned, classes=shown.classes), readings, home
