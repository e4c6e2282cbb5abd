"""Judging an update's labels by evidence that it did not learn from: the model before it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from myoctl.base.arrays import Floats, Ints
from myoctl.base.errors import InputError
from myoctl.base.wording import Option, Remedy
from myoctl.model.metadata import Metadata
from myoctl.model.placements import Placement
from myoctl.training.band import Band, cost
from myoctl.training.limits import ABOVE_REST
from myoctl.training.sessions import Shown

# In logs of misses. `tools/bench labels --constants` checks the first with people left out.
EXCHANGE = 0.3  # how much better two labels must fit when they are exchanged
STRAY = 1.5  # and one label, as a class that was not recorded and so cannot bear that out
REPEAT, REPEAT_NOISE = 1.2, 12.5  # and as the twin of another; few features need more
LIKE_REST = 0.35  # and as rest, if it was made with no more effort than SLACK
SLACK = 0.5  # of the way from a relaxed arm to the gesture's weakest effort, in logs
FAINT = 0.25  # with no rest class: of the effort that the other gestures lead one to expect
TENSE = 1.5  # times the effort of a relaxed arm
# Of the usual miss. Beyond the first, all the margins above grow with its square. Beyond the
# second, labels that pass are not called checked.
FAIR_WITNESS, POOR_WITNESS = 0.85, 1.6
FEW_FEATURES = 16  # with so few, a model that fits poorly is often fooled by chance: margins double
WELL_APART = 4.0  # where neighbouring classes lie further apart, a miss counts for less


@dataclass(frozen=True)
class Mistake:
    classes: list[str]  # to record again
    words: str


class Mislabelled(InputError):
    def __init__(self, mistakes: Sequence[Mistake]) -> None:
        self._mistakes = mistakes
        self.classes = list(dict.fromkeys(name for each in mistakes for name in each.classes))
        self.findings = " ".join(dict.fromkeys(each.words for each in mistakes))
        super().__init__(
            f"{self.findings} Nothing was updated."
            + Remedy(
                f"Record {', '.join(self.classes)} again",
                "give " + Option("force") + " if the labels are right",
            )
        )

    def __reduce__(self) -> tuple[type["Mislabelled"], tuple[Sequence[Mistake]]]:
        """So that it comes back from a worker, and does not break the pool."""
        return Mislabelled, (self._mistakes,)


def check_labels(session: Shown, band: Band, metadata: Metadata) -> tuple[list[Mistake], bool]:
    """What looks wrong in one session, and whether the old model fits well enough to tell."""
    names = metadata.classes
    seen, classes = session.where(session.classes < len(names)).means()
    if not len(classes):
        return [], False
    misses, labels = band.misses(seen, classes), np.arange(len(classes))
    costs, prior = cost(misses), band.unlikeliness(metadata.home or Placement())
    place, held = _best_reading(costs, prior, classes, 1)
    usual = float(np.exp(np.log(misses[place, labels, held] + 1e-9).mean()))
    apart = band.apart(band.means) + np.diag(np.full(len(names), np.inf))
    usual /= max(1, float(np.median(apart.min(axis=1))) / WELL_APART)
    caution = max(1, usual / FAIR_WITNESS) ** 2
    if usual >= POOR_WITNESS:
        caution *= 1 + (FEW_FEATURES / seen.shape[1]) ** 2
    place, held = _best_reading(costs, prior, classes, caution)

    leads = costs[place, labels, classes][:, None] - costs[place]  # of each class, on the label's
    reading = {int(k): int(other) for k, other in zip(classes, held, strict=True) if k != other}
    slack = _slack(session, classes, leads, metadata)
    # Rest, exchanged with a gesture, is firm. Rest that is merely like a slack gesture is not.
    if _still(metadata) in reading and slack and not _is_tense(session, metadata):
        reading = {}
    if reading:
        return _misread(reading, names), True
    if slack:
        return [Mistake([names[k]], f"{names[k]!r} shows no contraction.") for k in slack], True
    today = band.apart(band.turned_back(seen, classes, band.placements[place]))
    # Two labels are close if they lay further apart before, and if one lies further from its class.
    before = np.log(band.apart(band.means[classes]) + 1e-9)
    nearing = (before + costs[place, labels, classes][:, None]) / 2 - np.log(today + 1e-9)
    needed = np.sqrt(caution) * max(REPEAT, REPEAT_NOISE / np.sqrt(seen.shape[1]))
    twins = _twins(leads[:, classes], nearing, needed, [names[k] for k in classes])
    return twins, usual < POOR_WITNESS


def _best_reading(costs: Floats, prior: Floats, classes: Ints, caution: float) -> tuple[int, Ints]:
    """The placement, and the class that each label holds, which explain the means best.

    `costs` is (placements, labels, classes). A label that holds another class costs extra.
    """
    extra = np.full(costs.shape[1:], STRAY)
    extra[:, classes] = EXCHANGE / 2 * (1 - np.eye(len(classes)))
    costs = costs + caution * extra
    readings = [linear_sum_assignment(each) for each in costs]
    totals = [each[reading].sum() for each, reading in zip(costs, readings, strict=True)]
    best = int(np.argmin(prior + totals))
    return best, readings[best][1]


def _misread(reading: dict[int, int], names: list[str]) -> list[Mistake]:
    """`reading` gives the class that each label holds, where that is not its own."""
    return [
        Mistake([names[a], names[b]], f"{names[a]!r} and {names[b]!r} look exchanged.")
        if reading.get(b) == a
        else Mistake([names[a]], f"{names[a]!r} looks like {names[b]!r}.")
        for a, b in reading.items()
        if a < b or reading.get(b) != a
    ]


def _twins(leads: Floats, nearing: Floats, needed: float, names: list[str]) -> list[Mistake]:
    """Labels that have left their own class for another, and have come close to that one's mean."""
    signs = np.where(leads > 0, leads + nearing, 0)
    return [
        Mistake([name, twin], f"{name!r} and {twin!r} look like one gesture, made for both.")
        for name, row in zip(names, signs, strict=True)
        if row.max() > needed and (twin := names[int(row.argmax())])
    ]


def _slack(session: Shown, classes: Ints, leads: Floats, metadata: Metadata) -> list[int]:
    """The gestures that look like a relaxed arm, and were made with little more effort."""
    assert metadata.statistics
    efforts = np.array([_effort(session, k) for k in classes])
    weakest = np.array(metadata.statistics.weakest)[classes] + 1e-300
    if (rest := _still(metadata)) is None:
        slack = efforts / weakest < FAINT * min(1, (efforts / weakest).max())
    else:
        # Today's rest tells of today's gain.
        before = _relaxed(metadata)
        relaxed = min(_effort(session, rest), TENSE * before) if rest in classes else before
        firmness = np.log(np.maximum(weakest / before, 1))
        like_rest = leads[:, rest] * np.minimum(firmness, 1) > LIKE_REST  # a faint one always is
        slack = like_rest & (efforts < relaxed * np.exp(SLACK * firmness))
    return [int(k) for k in classes[slack]]


def _is_tense(session: Shown, metadata: Metadata) -> bool:
    """Was the cue to rest met with more effort than some gesture's cue?"""
    if (rest := _still(metadata)) is None or rest not in session.classes:
        return False
    least = min(_effort(session, k) for k in np.unique(session.classes))
    return _effort(session, rest) > TENSE * least


def _still(metadata: Metadata) -> int | None:
    full = metadata.effort.full
    return full.index(None) if None in full else None


def _relaxed(metadata: Metadata) -> float:
    return metadata.effort.floor / ABOVE_REST + 1e-300


def _effort(session: Shown, index: int) -> float:
    return float(np.median(session.efforts[session.classes == index]))
