"""Would training again be clearly better than an update behind the frozen projection?"""

import numpy as np

from myoctl.base.arrays import Floats, Ints
from myoctl.model.projector import whitener
from myoctl.training.fitting import lda
from myoctl.training.update import Update

CLEARLY = 0.05  # of mean recall


def needs_retraining(update: Update) -> bool:
    """An update relearns all but the projection. So compare the same Gaussians without that one.

    Both are scored on the windows that they learned from, which flatters them alike.
    """
    model, shown = update.model, update.shown
    whitening = whitener(model.covariance)
    origin = model.class_means.mean(axis=0)
    weights, biases = lda((model.class_means - origin) @ whitening)
    unprojected = (shown.features - origin) @ whitening @ weights + biases
    frozen = model.run(shown.features)[1]
    return _recall(unprojected, shown.classes) - _recall(frozen, shown.classes) > CLEARLY


def _recall(scores: Floats, classes: Ints) -> float:
    right = scores.argmax(axis=1) == classes
    return float(np.mean([right[classes == each].mean() for each in np.unique(classes)]))
