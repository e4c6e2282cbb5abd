"""A session is what was recorded with the band and the arm in one place. Sessions add up.

A model keeps each class's mean in its last few, turned back to day 1. Their average is where the
class is expected, and their spread is what days and postures do to it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from myoctl.base.arrays import Bools, Floats, Ints
from myoctl.model.placements import Placement
from myoctl.recordings.recording import Recording
from myoctl.training.band import Band
from myoctl.training.dataset import Rows

FEWEST_CLASSES = 3  # that a recording needs, to show by itself how the band sat
MOST_SESSIONS = 12  # of each class
FADING = 0.85  # the weight of a session, over that of the next
History = list[list[list[float]]]  # for each class, its mean in each session, oldest first


@dataclass(frozen=True)
class Shown:
    """Labelled windows. Each array has an entry for every window."""

    features: Floats
    efforts: Floats
    classes: Ints
    repetitions: Ints
    sessions: Ints

    def where(self, chosen: Bools | Ints) -> "Shown":
        return Shown(*(each[chosen] for each in vars(self).values()))

    def by_session(self) -> list["Shown"]:
        return [self.where(self.sessions == each) for each in np.unique(self.sessions)]

    def by_class(self) -> dict[int, Floats]:
        """Each class's rows of features, with the effort as a last column."""
        rows = np.column_stack([self.features, self.efforts])
        return {index: rows[self.classes == index] for index in np.unique(self.classes).tolist()}

    def means(self) -> tuple[Floats, Ints]:
        """The mean of each class that is here, and those classes."""
        present = np.unique(self.classes)
        means = [self.features[self.classes == each].mean(axis=0) for each in present]
        return np.reshape(means, (len(present), self.features.shape[1])), present


def recording_of(recordings: Sequence[Recording], repetitions: Ints) -> Ints:
    """The index of each row's recording, from its repetition."""
    ends = np.cumsum([len(each.spans) for each in recordings])
    return np.searchsorted(ends, repetitions, side="right")


def number_sessions(
    recordings: Sequence[Recording], classes: Ints, repetitions: Ints, postures: int = 1
) -> Ints:
    """Each row's session: its recording, and its posture where those take turns by repetition.

    Recordings of a class or two, as with one file a gesture, make one session together.
    """
    sources = recording_of(recordings, repetitions)
    small = [k for k in np.unique(sources) if len(set(classes[sources == k])) < FEWEST_CLASSES]
    sources[np.isin(sources, small)] = max(small, default=0)
    rounds = np.zeros_like(sources)
    for each in np.unique(classes):
        rows = classes == each
        rounds[rows] = np.unique(repetitions[rows], return_inverse=True)[1]
    return sources * postures + rounds % postures


def gather(
    recordings: Sequence[Recording], rows: Rows, names: list[str], postures: int = 1
) -> Shown:
    """`rows` have the effort as their last column."""
    classes = np.array([names.index(label) for label in rows.labels], dtype=np.intp)
    sessions = number_sessions(recordings, classes, rows.repetitions, postures)
    return Shown(rows.values[:, :-1], rows.values[:, -1], classes, rows.repetitions, sessions)


def turn_back(
    shown: Shown, band: Band, rest: int | None, near: Placement, parts: bool = True
) -> tuple[Shown, dict[int, Placement]]:
    """The same in day 1's order, and how the band sat in each repetition, in order of session.

    Rest looks alike however a band sits, so a session without a gesture that `band` knows is taken
    to sit like the one before. Without `parts`, only whole steps are undone.
    """
    features = shown.features.copy()
    found: dict[int, Placement] = {}
    for number in np.unique(shown.sessions).tolist():
        rows = shown.sessions == number
        means, classes = shown.where(rows & (shown.classes < len(band.means))).means()
        if set(classes.tolist()) - {rest}:
            near = band.find(means, classes, near)
            found |= dict.fromkeys(shown.repetitions[rows].tolist(), near)
        own = features[rows]
        features[rows] = (
            band.turned_back(own, shown.classes[rows], near) if parts else band.in_order(own, near)
        )
    return replace(shown, features=features), found


def by_recording(
    recordings: Sequence[Recording], found: dict[int, Placement]
) -> dict[int, Placement]:
    """`turn_back`'s placements, as the last of each recording."""
    sources = recording_of(recordings, np.array(list(found), dtype=np.intp))
    return dict(zip(sources.tolist(), found.values(), strict=True))


def remember(history: History, shown: Shown) -> History:
    """With these sessions added, and the oldest forgotten."""
    history = [list(means) for means in history]
    history += [[] for _ in range(len(history), shown.classes.max(initial=0) + 1)]
    for session in shown.by_session():
        for mean, index in zip(*session.means(), strict=True):
            history[index].append([float(f"{value:.6g}") for value in mean])
    return [means[-MOST_SESSIONS:] for means in history]


def expected(means: Sequence[Sequence[float]]) -> tuple[Floats, float]:
    """One class's average over its sessions, and how many sessions that is worth."""
    weights = FADING ** np.arange(len(means))[::-1]
    return np.average(means, axis=0, weights=weights), float(weights.sum())
