"""Cross-validation by whole repetitions. Overlapping windows of one hold never straddle a fold."""

from collections.abc import Callable, Sequence

import numpy as np

from myoctl.base.arrays import Floats, Ints

MAX_FOLDS = 5
CONFUSABLE = 0.1  # of a class's windows, taken for one other class


def repetition_folds(classes: Ints, repetitions: Ints) -> Ints | None:
    """A fold for each row, dealing out each class's repetitions. None if a class has only one."""
    folds = np.empty(len(classes), dtype=np.intp)
    for label in np.unique(classes):
        rows = classes == label
        distinct, order = np.unique(repetitions[rows], return_inverse=True)
        if len(distinct) < 2:
            return None
        folds[rows] = order % MAX_FOLDS
    return folds


def confusion_matrix(cued: Ints, decided: Ints, classes: int) -> Ints:
    """Counts, with a row for each cued class and a column for each decided one."""
    return np.bincount(cued * classes + decided, minlength=classes**2).reshape(classes, classes)


def held_out_decisions(folds: Ints, predict: Callable[[Ints, Ints], Ints]) -> Ints:
    """Each row's class, by `predict(training rows, held-out rows)` over all folds."""
    decided = np.empty_like(folds)
    for fold in np.unique(folds):
        held_out = np.flatnonzero(folds == fold)
        decided[held_out] = predict(np.flatnonzero(folds != fold), held_out)
    return decided


def cross_validate(classes: Ints, folds: Ints, predict: Callable[[Ints, Ints], Ints]) -> Ints:
    """The confusion matrix of those decisions."""
    return confusion_matrix(classes, held_out_decisions(folds, predict), int(classes.max()) + 1)


def recalls(confusion: Ints) -> Floats:
    shares: Floats = confusion.diagonal() / confusion.sum(axis=1)
    return shares


def confusable(confusion: Ints, names: Sequence[str]) -> list[tuple[str, str, float]]:
    """(cued, taken for, share of the cued class's windows), worst first."""
    shares = confusion / np.maximum(confusion.sum(axis=1, keepdims=True), 1)
    pairs = [
        (names[cued], names[decided], float(shares[cued, decided]))
        for cued, decided in np.argwhere(shares >= CONFUSABLE)
        if cued != decided
    ]
    return sorted(pairs, key=lambda pair: -pair[2])
