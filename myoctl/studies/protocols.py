"""Scoring one combination on one subject, with retraining and without."""

import time
from collections.abc import Callable, Sequence
from typing import Any

import msgspec
import numpy as np

from myoctl.base.arrays import Floats, Ints
from myoctl.base.errors import InputError
from myoctl.model.recipe import Recipe
from myoctl.studies.deployment import Wearer, deployable
from myoctl.studies.measuring import Measured, extractor_of
from myoctl.training.fitting import fit
from myoctl.training.validation import repetition_folds

FROZEN, RETRAINED = "frozen", "retrained"
DAYS_BEFORE = 4  # that retrain for a day which cannot be folded: as many as in five folds
TIMED_ROWS = 25


class Cell(msgspec.Struct, frozen=True):
    chosen: int  # which of the candidate settings
    validation: list[float | None]  # each candidate's score within day 1, if there was a choice
    dimensions: int
    scores: dict[str, list[float]]  # for each protocol, each scored day's mean recall
    decision_us: float
    unfolded_days: int  # retrained on the days before, for want of a second repetition
    # On each later day, of day 1's model as it would run. Empty if that was not scored.
    wrong_motion: list[float] = []
    delivered: list[float | None] = []


def mean_recall(cued: Ints, decided: Ints) -> float:
    return float(np.mean([np.mean(decided[cued == each] == each) for each in np.unique(cued)]))


def score_cell(
    data: Measured,
    candidates: Sequence[Recipe],
    protocols: Sequence[str],
    wearer: Wearer | None = None,
) -> Cell:
    """Settings are chosen within day 1, and only the later days are scored.

    A subject with one day has only its folds, so there each fold chooses from its training rows.
    Given the `wearer`, a recipe that can be deployed is scored as it would run.
    """
    rows, first = _Rows(data), np.flatnonzero(data.days == 0)
    later = [np.flatnonzero(data.days == day) for day in range(1, data.days.max() + 1)]
    chosen, validation = rows.choose(first, candidates)
    recipe = candidates[chosen]
    fitted, known = rows.fit(first, recipe)
    scores: dict[str, list[float]] = {}
    unfolded, worn, deployed = 0, [], deployable(recipe)
    if FROZEN in protocols and later and wearer and deployed:
        worn = wearer.scores(deployed, range(1), range(1, len(later) + 1))
        scores[FROZEN] = [each.mean_recall for each in worn]
    elif FROZEN in protocols and later:
        decided = known[fitted.scores(data.features).argmax(axis=1)]
        scores[FROZEN] = [mean_recall(data.classes[day], decided[day]) for day in later]
    if RETRAINED in protocols and later:
        scores[RETRAINED] = []
        for number, day in enumerate(later, 1):
            score = rows.cross_validate(day, lambda _: recipe)
            if score is None:
                unfolded += 1
                before = range(max(number - DAYS_BEFORE, 0), number)
                if wearer and deployed and deployed.alignment.enabled:  # the band may have turned
                    (retrained,) = wearer.scores(deployed, before, range(number, number + 1))
                    score = retrained.mean_recall
                else:
                    training = np.flatnonzero(np.isin(data.days, before))
                    score = mean_recall(data.classes[day], rows.decide(training, day, recipe))
            scores[RETRAINED].append(score)
    elif RETRAINED in protocols:
        score = rows.cross_validate(
            first, lambda part: candidates[rows.choose(part, candidates)[0]]
        )
        if score is None:
            raise InputError(
                "One day with one repetition of a class leaves nothing to test on. "
                "Record a second repetition, or a second day."
            )
        scores[RETRAINED] = [score]
    return Cell(
        chosen=chosen,
        validation=validation,
        dimensions=int(fitted.project(data.features[:1]).shape[1]),
        scores=scores,
        decision_us=data.setup.feature_us + _time_us(fitted.scores, data.features[:TIMED_ROWS]),
        unfolded_days=unfolded,
        wrong_motion=[each.wrong_motion for each in worn],
        delivered=[each.delivered for each in worn],
    )


def _time_us(scores: Callable[[Floats], Floats], rows: Floats) -> float:
    seconds = []
    for row in rows:  # one at a time, as they come live
        start = time.thread_time()
        scores(row[None])
        seconds.append(time.thread_time() - start)
    return 1e6 * float(np.median(seconds))


class _Rows:
    """Fitting and scoring on rows of one subject, given by their indices."""

    def __init__(self, data: Measured) -> None:
        metadata = data.setup.metadata
        self._data, self._extractor = data, extractor_of(metadata) if metadata else None

    def fit(self, rows: Ints, recipe: Recipe) -> tuple[Any, Ints]:
        """Also the class of each column of scores, since a day may lack some."""
        known, classes = np.unique(self._data.classes[rows], return_inverse=True)
        return fit(self._data.features[rows], classes, recipe, self._extractor), known

    def decide(self, training: Ints, test: Ints, recipe: Recipe) -> Ints:
        fitted, known = self.fit(training, recipe)
        decided: Ints = known[fitted.scores(self._data.features[test]).argmax(axis=1)]
        return decided

    def cross_validate(self, rows: Ints, recipe_for: Callable[[Ints], Recipe]) -> float | None:
        """None if some class has only one repetition."""
        cued = self._data.classes[rows]
        folds = repetition_folds(cued, self._data.repetitions[rows])
        if folds is None:
            return None
        decided = np.empty_like(cued)
        for fold in np.unique(folds):
            training, test = rows[folds != fold], rows[folds == fold]
            decided[folds == fold] = self.decide(training, test, recipe_for(training))
        return mean_recall(cued, decided)

    def choose(self, rows: Ints, candidates: Sequence[Recipe]) -> tuple[int, list[float | None]]:
        """The best by folds of these rows, or the first where they tie or cannot be folded."""
        if len(candidates) == 1:
            return 0, [None]
        scores = [self._validate(rows, recipe) for recipe in candidates]
        return int(np.argmax([-1 if score is None else score for score in scores])), scores

    def _validate(self, rows: Ints, recipe: Recipe) -> float | None:
        try:
            return self.cross_validate(rows, lambda _: recipe)
        except ValueError:  # such as more neighbours than rows: the other settings may do
            return None
