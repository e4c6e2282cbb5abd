"""Making everyday movement fit to be taught: turned back to day 1, and with no gesture in it."""

import logging
from collections import Counter
from collections.abc import Mapping

import numpy as np

from myoctl.base.arrays import Floats, Ints
from myoctl.model.metadata import Metadata
from myoctl.model.placements import Placement
from myoctl.model.projector import whitener
from myoctl.training.band import Band

log = logging.getLogger(__name__)
BRIEF_S, HELD_S = 0.4, 1.5  # of windows in a row that lie nearest to one gesture
# Their mean's distance from it, over its spread: it is that gesture; it may be, on a bad day.
SURELY, PERHAPS = 0.6, 4.0
EDGE_S = 0.3  # before and after a gesture, in which it is taken up and let go


def turn_back_everyday(
    rows: Floats, sources: Ints, band: Band, known: Mapping[int, Placement], home: Placement
) -> tuple[Floats, Floats]:
    """Each source's rows in day 1's order, and a second reading of those where that is a guess.

    `known` has the placement of the recordings whose gestures showed it. Any other is found from
    the movement itself. That can err, and a decoder begins at `home`, so that reading is kept too.
    """
    likely, second = [rows[:0]], [rows[:0]]
    for source in np.unique(sources).tolist():
        own = rows[sources == source]
        placement = known.get(source) or band.find_unlabelled(own)
        likely.append(band.in_order(own, placement))
        if source not in known and placement != home:
            second.append(band.in_order(own, home))
    return np.vstack(likely), np.vstack(second)


def without_gestures(rows: Floats, metadata: Metadata, means: Floats, covariance: Floats) -> Floats:
    """Leave out what is plainly a gesture, and name what may be one. Ignoring it would mute it."""
    assert metadata.statistics
    step_s, whitening = metadata.framing.step_s, whitener(covariance)
    points, centres = rows @ whitening, means @ whitening
    nearest = (np.vecdot(centres, centres) - 2 * points @ centres.T).argmin(axis=1)
    kept, edge = np.ones(len(rows), dtype=bool), round(EDGE_S / step_s)
    surely, perhaps = Counter[str](), Counter[str]()
    for run in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(nearest)) + 1):
        if len(run) * step_s < BRIEF_S or metadata.effort.full[index := nearest[run[0]]] is None:
            continue
        miss = ((points[run].mean(axis=0) - centres[index]) ** 2).sum()
        if miss < SURELY * metadata.statistics.spreads[index]:
            kept[max(run[0] - edge, 0) : run[-1] + 1 + edge] = False
            surely[metadata.classes[index]] += len(run)
        elif miss < PERHAPS * metadata.statistics.spreads[index] and len(run) * step_s >= HELD_S:
            perhaps[metadata.classes[index]] += len(run)
    if surely:
        log.warning(
            "The movement to ignore holds %s. Ignoring a gesture would mute it, so that part is "
            "left out, and still moves the limb.",
            _amounts(surely, step_s),
        )
    if perhaps:
        log.warning(
            "The movement to ignore holds something like %s, which is now ignored. If that was "
            "made on purpose, the gesture may be muted: record the movement again without it.",
            _amounts(perhaps, step_s),
        )
    return rows[kept]


def _amounts(windows: Counter[str], step_s: float) -> str:
    return ", ".join(f"{name!r} for {count * step_s:.1f} s" for name, count in windows.items())
