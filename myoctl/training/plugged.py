"""A plug-in's projection or classifier: any scikit-learn estimator, made to fit the trainer.

One that says `affine = True` can be frozen into a model file, and is held to its word.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, Self

import numpy as np

from myoctl.base.arrays import Floats, Ints
from myoctl.base.errors import InputError
from myoctl.base.plugins import FAILURES, Plugin, require
from myoctl.model.recipe import ClassifierSettings
from myoctl.training.graph import Graph

LEAST_SHARE = 1e-12  # so that a class that is ruled out has a finite score


def affine_map(function: Any, width: int) -> tuple[Floats, Floats]:
    """The weights and offset of a function of rows that is affine."""
    probed = function(np.vstack([np.zeros(width), np.eye(width)]))
    return probed[1:] - probed[0], probed[0]


class PluggedProjection:
    """Stands for the class, until it is called with a number of components."""

    def __init__(self, plugin: Plugin, make: Any) -> None:
        require(make(), "fit", "transform", "get_params")
        self._plugin, self._make = plugin, make
        self.form = "affine" if getattr(make, "affine", False) else None

    def __call__(self, n_components: int | None = None) -> "Transformer":
        return Transformer(self._plugin, self._make(), n_components, self.form)


class Transformer:
    def __init__(self, plugin: Plugin, estimator: Any, count: int | None, form: str | None) -> None:
        self._plugin, self._estimator, self._count, self.form = plugin, estimator, count, form

    def get_params(self) -> dict[str, Any]:
        return {}  # a `covariance` or `max_samples` of its own may mean something else

    def fit(self, x: Floats, y: Ints) -> Self:
        usual = max(int(y.max()), 1)
        with _blamed(self._plugin):
            try:
                self._fit(x, y, self._count or usual)
            except ValueError as error:
                if "n_components" not in str(error) or (self._count or usual) <= usual:
                    raise
                self._fit(x, y, usual)  # a discriminant has no more; the built-in ones clip too
        if self.form:
            _check_affine(self._plugin, self.transform, x)
        return self

    def _fit(self, x: Floats, y: Ints, count: int) -> None:
        if "n_components" in self._estimator.get_params():
            self._estimator.set_params(n_components=min(count, *x.shape))
        self._estimator.fit(x.copy(), y.copy())

    def transform(self, x: Floats) -> Floats:
        with _blamed(self._plugin):
            return _rows(self._estimator.transform(x.copy()), len(x))


class Classifier:
    def __init__(
        self, plugin: Plugin, make: Any, z: Floats, y: Ints, settings: ClassifierSettings
    ) -> None:
        self._plugin, self._affine, self._width = plugin, getattr(make, "affine", False), z.shape[1]
        with _blamed(plugin):
            self.estimator = make()
            self.estimator.fit(z.copy(), y.copy())
        if (given := self.scores(z[:1]).shape[1]) != y.max() + 1:
            raise plugin.broken(f"it gives {given} scores for {y.max() + 1} classes, not one each")
        if self._affine:
            _check_affine(plugin, self.scores, z)

    def scores(self, z: Floats) -> Floats:
        with _blamed(self._plugin):
            if not self._affine and hasattr(self.estimator, "predict_proba"):
                shares = _rows(self.estimator.predict_proba(z.copy()), len(z))
                logs: Floats = np.log(np.maximum(shares, LEAST_SHARE))
                return logs
            margins = np.reshape(self.estimator.decision_function(z.copy()), (len(z), -1))
            margins = _rows(margins, len(z))
        # Two classes share one margin.
        return np.hstack([0 * margins, margins]) if margins.shape[1] == 1 else margins

    def build(self, graph: Graph, z: str) -> str:
        return graph.affine(z, *affine_map(self.scores, self._width))


def adopt_classifier(plugin: Plugin, make: Any) -> Any:
    affine, estimator = getattr(make, "affine", False), make()
    by_shares = not affine and hasattr(estimator, "predict_proba")
    require(estimator, "fit", "predict_proba" if by_shares else "decision_function")
    learn: Any = partial(Classifier, plugin, make)
    learn.curved = not affine
    return learn


def _rows(given: Any, count: int) -> Floats:
    rows = np.asarray(given, dtype=np.float64)
    if rows.ndim != 2 or len(rows) != count or not rows.size or not np.isfinite(rows).all():
        raise ValueError(f"it gave shape {rows.shape}, not {count} rows of finite numbers")
    return rows


def _check_affine(plugin: Plugin, function: Any, x: Floats) -> None:
    (weights, offset), given = affine_map(function, x.shape[1]), function(x)
    if np.abs(x @ weights + offset - given).max() > 1e-5 * np.abs(given).max():
        raise plugin.broken("it says affine = True, but is not a matrix and an offset")


@contextmanager
def _blamed(plugin: Plugin) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except FAILURES as error:
        raise plugin.broken(error) from error
