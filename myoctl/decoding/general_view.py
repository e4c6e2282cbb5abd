"""The view of one window by a model that is not linear, and so cannot bend."""

import numpy as np

from myoctl.base.arrays import Bools, Floats
from myoctl.decoding.views import View
from myoctl.model.discriminant import DEGREES
from myoctl.model.file import FrozenModel


class GeneralViewer:
    """The graph's scores are the view. The class Gaussians still say how strange a window is."""

    placement = None

    def __init__(self, model: FrozenModel) -> None:
        self._model = model
        self._centres = model.whitening(model.class_means)
        self._typical = model.metadata.typical_distance + DEGREES

    def reset(self) -> None:
        pass

    def classify(
        self, features: Floats, amplitudes: Floats, bad: Bools | None, learn: bool = True
    ) -> View | None:
        """None with any bad channel or failed feature: nothing can stand in for it."""
        # Nearest neighbours and trees give finite scores even for NaN.
        if bad is not None or not np.isfinite(features).all():
            return None
        scores = self._model.run(features[None])[1][0]
        if not np.isfinite(scores).all():
            return None
        weights = np.exp(scores - scores.max())
        nearest = ((self._model.whitening(features) - self._centres) ** 2).sum(axis=1).min()
        strangeness = float(nearest + DEGREES) / self._typical
        return View((weights / weights.sum()).tolist(), int(scores.argmax()), strangeness)
