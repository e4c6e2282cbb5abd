"""The class Gaussians after an update: what was known, moved toward what was shown."""

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.methods.scatter import within_covariance
from myoctl.model.file import FrozenModel
from myoctl.model.projector import whitener
from myoctl.training.drift import drift_covariance
from myoctl.training.sessions import History, Shown, expected

OLD_REPETITIONS = 1.2  # what an earlier session counts for, where the new mean lies close to it
UNSEEN_CLASSES = 1.0  # imagined gestures that did not move, which shrink the common shift
LONG_REST_S, LONG_REST_WORTH = 10.0, 0.1  # nobody keeps still for so long, so it says less of rest
OLD_ROWS = 3.0  # for each feature: what the old covariance counts for
SHARES = 0.3, 0.9  # the least and the most of it that an update of every class replaces
FAR = 2.0  # how soon a session's departure from the others stops counting in full


def history_of(model: FrozenModel) -> History:
    return model.metadata.sessions or model.class_means[:, None].tolist()


def new_means(model: FrozenModel, shown: Shown) -> Floats:
    """`shown` is in day 1's order. Gestures that it lacks move along with those that it has."""
    metadata, means, history = model.metadata, model.class_means.copy(), history_of(model)
    seen, classes = shown.means()
    known = classes < len(means)
    worth = np.ones(len(means))
    for index in classes[known]:
        means[index], worth[index] = expected(history[index])
    gestures = np.array([full is not None for full in metadata.effort.full])
    shifts = (seen[known] - means[classes[known]])[gestures[classes[known]]]
    means[gestures] += shifts.sum(axis=0) / (len(shifts) + UNSEEN_CLASSES)

    whitening = whitener(model.covariance)
    for mean, index in zip(seen[known], classes[known], strict=True):
        windows = np.unique(shown.repetitions[shown.classes == index], return_counts=True)[1]
        restless = ~gestures[index] & (windows * metadata.framing.step_s > LONG_REST_S)
        repetitions = np.where(restless, LONG_REST_WORTH, 1).sum()
        # One repetition is noisy, so the old mean keeps a say, but less the more it has missed by.
        miss = (((mean - means[index]) @ whitening) ** 2).sum() / metadata.typical_distance
        old = OLD_REPETITIONS * worth[index] / (1 + 2 * miss)
        means[index] += repetitions / (repetitions + old) * (mean - means[index])
    return np.vstack([means, seen[~known]])


def new_covariance(model: FrozenModel, shown: Shown, history: History) -> Floats:
    """The old one, mixed with the spread within what was shown and between all the sessions."""
    metadata, (rows, width) = model.metadata, shown.features.shape
    recipe, scale = metadata.recipe, np.sqrt(model.covariance.diagonal())
    present, classes = np.unique(shown.classes, return_inverse=True)
    shrinkage = max(recipe.classifier.shrinkage, 1 - rows / (2 * width))
    within = within_covariance(shown.features / scale, classes, shrinkage) * np.outer(scale, scale)

    departures = np.vstack([means - np.mean(means, axis=0) for means in history])
    misses = ((departures @ whitener(model.covariance)) ** 2).sum(axis=1, keepdims=True)
    # A day on which all was different says little of the next, and would blur the classes.
    departures /= np.sqrt(1 + FAR * misses / metadata.typical_distance)
    between = departures.T @ departures / len(departures)

    share = np.clip(rows / (rows + OLD_ROWS * width), *SHARES) * len(present) / len(history)
    new = within + between + drift_covariance(model.extractor(), recipe.drift)
    covariance: Floats = (1 - share) * model.covariance + share * new
    return covariance
