"""The class Gaussians after an update: what was known, moved toward what was shown."""

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.model.discriminant import whitener
from myoctl.model.file import FrozenModel
from myoctl.training.sittings import History, Shown, expected

OLD_REPETITIONS = 1.2  # what an earlier sitting counts for, where the new mean lies close to it
UNSEEN_CLASSES = 1.0  # imagined gestures that did not move, which shrink the common shift
LONG_REST_S, LONG_REST_WORTH = 10.0, 0.1  # nobody keeps still for so long, so it says less of rest


def history_of(model: FrozenModel) -> History:
    return model.metadata.sittings or model.class_means[:, None].tolist()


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
