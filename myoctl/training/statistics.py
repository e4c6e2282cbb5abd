"""What the start rule needs to know of the wearer: how they make each class, and what to ignore."""

import logging
import warnings
from collections.abc import Mapping
from itertools import combinations

import numpy as np
from msgspec.structs import replace
from sklearn.cluster import KMeans

from myoctl.base.arrays import Floats
from myoctl.model.metadata import ClassStatistics, Metadata
from myoctl.model.projector import whitener
from myoctl.model.recipe import Recipe
from myoctl.training.ignoring import without_gestures

log = logging.getLogger(__name__)
WEAKEST_PERCENTILE = 10
MOST_LESSONS, MOST_PATTERNS, WINDOWS_A_PATTERN = 8, 48, 4  # the patterns are of one lesson
# Of a class's spread. A pattern that lies nearer to the class is that gesture, and would mute it.
NEAREST = 0.7


def learn_statistics(
    shown: Mapping[int, Floats],
    means: Floats,
    covariance: Floats,
    old: ClassStatistics | None = None,
) -> ClassStatistics:
    """`shown` has each class's windows: rows of features, with the effort as a last column.

    A class that `old` knows keeps its spread, which a repetition or two would understate.
    """
    whitening = whitener(covariance)
    spreads, weakest = list(old.spreads if old else []), dict(enumerate(old.weakest if old else []))
    for index, rows in sorted(shown.items()):
        weakest[index] = float(np.percentile(rows[:, -1], WEAKEST_PERCENTILE))
        if index == len(spreads):
            residuals = (rows[:, :-1] - means[index]) @ whitening
            spreads.append(float(np.median(np.vecdot(residuals, residuals))))
    return replace(old or ClassStatistics([], []), spreads=spreads, weakest=list(weakest.values()))


def guess_statistics(metadata: Metadata) -> ClassStatistics:
    """For a model of format 1, from what it does store. A hold sinks to about half its peak."""
    efforts = [
        metadata.effort.floor if full is None else 0.4 * full for full in metadata.effort.full
    ]
    return ClassStatistics([metadata.typical_distance] * len(efforts), efforts)


def teach(
    metadata: Metadata, readings: tuple[Floats, Floats], means: Floats, covariance: Floats
) -> Metadata:
    """Add rows of everyday movement, and drop any pattern that a class has come to lie on.

    `readings` are those of `turn_back_everyday`.
    """
    rows = without_gestures(readings[0], metadata, means, covariance)
    # Where the first reading held a gesture, the second holds it too, though turned.
    second = readings[1] if len(rows) == len(readings[0]) else readings[1][:0]
    statistics, whitening, width = metadata.statistics, whitener(covariance), means.shape[1]
    assert statistics is not None
    moving = [full is not None for full in metadata.effort.full]
    patterns = np.array(statistics.everyday).reshape(-1, width)
    sizes = statistics.lessons or [len(patterns)]
    lessons = np.split(patterns, np.cumsum(sizes))[:-1] if len(patterns) else []
    if len(rows):
        lessons += [
            _cluster(each, whitening, WINDOWS_A_PATTERN) for each in (rows, second) if len(each)
        ]
    while len(lessons) > MOST_LESSONS:
        one, other = _most_alike([each @ whitening for each in lessons])
        lessons[one] = _cluster(np.vstack([lessons[one], lessons.pop(other)]), whitening, 1)
    patterns = np.vstack([patterns[:0], *lessons])
    of_lesson = np.repeat(np.arange(len(lessons)), [len(each) for each in lessons])
    apart = (patterns[:, None] - means) @ whitening
    near = (np.vecdot(apart, apart) < NEAREST * np.array(statistics.spreads)) & np.array(moving)
    if near.any():
        log.warning(
            "%d of %d everyday patterns are so like %s that ignoring them would mute it, "
            "so they still move the limb. Choose gestures unlike what your arm does anyway.",
            near.any(axis=1).sum(),
            len(patterns),
            " or ".join(repr(metadata.classes[k]) for k in np.flatnonzero(near.any(axis=0))),
        )
    kept = ~near.any(axis=1)
    # The patterns of a model of format 2 stay as they act, until it is taught more.
    counts = np.unique(of_lesson[kept], return_counts=True)[1].tolist()
    counts = counts if len(rows) or statistics.lessons else []
    return replace(
        metadata,
        recipe=_heeding_everyday(metadata.recipe) if len(rows) else metadata.recipe,
        statistics=replace(statistics, everyday=patterns[kept].tolist(), lessons=counts),
        everyday_s=metadata.everyday_s + len(rows) * metadata.framing.step_s,
    )


def _heeding_everyday(recipe: Recipe) -> Recipe:
    """The recipe with the start rule that can ignore what it was taught to."""
    if recipe.policy.start != "evidence":
        log.info("To ignore that movement, the model now starts a motion on summed evidence.")
    policy = replace(recipe.policy, start="evidence")
    return replace(recipe, policy=policy)


def _most_alike(lessons: list[Floats]) -> tuple[int, int]:
    """The two whose means lie nearest against their spreads, so that a sharp lesson stays sharp."""
    means, spreads = (
        [each.mean(axis=0) for each in lessons],
        [each.var(axis=0).sum() for each in lessons],
    )
    return min(
        combinations(range(len(lessons)), 2),
        key=lambda two: (
            np.sum((means[two[0]] - means[two[1]]) ** 2) / (min(spreads[k] for k in two) + 1)
        ),
    )


def _cluster(rows: Floats, whitening: Floats, each: int) -> Floats:
    """The means of groups of like rows, with about so many rows in `each`."""
    count = min(-(-len(rows) // each), MOST_PATTERNS)
    with warnings.catch_warnings(action="ignore"):  # of fewer distinct rows than groups
        groups = KMeans(count, n_init=1, random_state=0).fit_predict(rows @ whitening)
    means = [rows[groups == group].mean(axis=0) for group in np.unique(groups)]
    return np.array([[float(f"{value:.6g}") for value in mean] for mean in means])
