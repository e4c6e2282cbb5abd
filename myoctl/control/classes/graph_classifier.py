"""The posterior of a model that is not linear, and so cannot align or adapt."""

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.control.classes.classifier import Posterior
from myoctl.dsp.frame import Frame
from myoctl.model.file import FrozenModel


class GraphClassifier:
    """The softmax of the graph's scores. The class Gaussians still say how strange a window is."""

    placement = alignment = None

    def __init__(self, model: FrozenModel) -> None:
        self._model, self._degrees = model, model.metadata.rules.degrees
        self._centres = model.whitening(model.class_means)
        self._typical = model.metadata.typical_distance + self._degrees

    def reset(self) -> None:
        pass

    def classify(self, frame: Frame, offsets: Floats | None = None) -> Posterior | None:
        """None with any bad channel or failed feature: nothing can stand in for it."""
        features = frame.features
        # Nearest neighbours and trees give finite scores even for NaN.
        if frame.bad is not None or not np.isfinite(features).all():
            return None
        scores = self._model.run(features[None])[1][0]
        if not np.isfinite(scores).all():
            return None
        weights = np.exp(scores - scores.max())
        nearest = ((self._model.whitening(features) - self._centres) ** 2).sum(axis=1).min()
        strangeness = float(nearest + self._degrees) / self._typical
        return Posterior((weights / weights.sum()).tolist(), int(scores.argmax()), strangeness)
