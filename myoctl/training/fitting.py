"""Fitting the scaling, projection and classifier of a recipe to rows of features."""

from dataclasses import dataclass

import numpy as np
from sklearn.preprocessing import StandardScaler

from myoctl.arrays import Floats, Ints
from myoctl.dsp.features import Extractor
from myoctl.errors import InputError, suggest
from myoctl.model.recipe import Recipe
from myoctl.training.drift import drift_covariance
from myoctl.training.projections import PROJECTIONS
from myoctl.training.scatter import class_means, within_covariance

CLASSIFIERS = ("lda",)


@dataclass(frozen=True)
class Fitted:
    """Gaussian classes with one covariance, and LDA on a projection of them."""

    means: Floats  # (classes, features)
    covariance: Floats  # (features, features)
    centre: Floats
    scale: Floats
    projection: Floats  # (features, dimensions), of scaled rows; whitens the covariance

    def project(self, features: Floats) -> Floats:
        return (features - self.centre) / self.scale @ self.projection

    def scores(self, features: Floats) -> Floats:
        weights, biases = lda(self.project(self.means))
        return self.project(features) @ weights + biases

    def distances(self, features: Floats) -> Floats:
        """Each row's squared distance from its nearest class."""
        squares = (self.project(features) ** 2).sum(axis=1)
        nearest: Floats = squares - 2 * self.scores(features).max(axis=1)
        return nearest


def lda(centres: Floats) -> tuple[Floats, Floats]:
    """Weights and biases for classes of unit covariance at these centres, all equally likely."""
    return centres.T, -0.5 * (centres**2).sum(axis=1)


def check_methods(recipe: Recipe) -> None:
    for what, method, known in [
        ("projection", recipe.projection.method, PROJECTIONS),
        ("classifier", recipe.classifier.method, CLASSIFIERS),
    ]:
        if method not in known:
            raise InputError(
                f"Recipe {recipe.name}: there is no {what} named {method!r}. "
                f"{suggest(method, known)}"
            )


def fit(features: Floats, classes: Ints, recipe: Recipe, extractor: Extractor) -> Fitted:
    scaler = StandardScaler().fit(features)
    scaled, squared_scale = scaler.transform(features), np.outer(scaler.scale_, scaler.scale_)
    # With fewer than two rows a feature, most of the covariance is chance.
    shrinkage = max(recipe.classifier.shrinkage, 1 - len(features) / (2 * extractor.width))
    covariance = within_covariance(scaled, classes, shrinkage)
    covariance += drift_covariance(extractor, recipe.drift) / squared_scale

    dimensions = recipe.projection.dimensions
    transformer = PROJECTIONS[recipe.projection.method](
        extractor.width if dimensions == "all" else dimensions or None
    )
    if "covariance" in transformer.get_params():
        transformer.set_params(covariance=covariance)
    directions = transformer.fit(scaled, classes).components_.T
    # LDA does not see an invertible map, so whitening is free, and makes distances Euclidean.
    root = np.linalg.cholesky(directions.T @ covariance @ directions)
    return Fitted(
        means=class_means(features, classes),
        covariance=covariance * squared_scale,
        centre=scaler.mean_,
        scale=scaler.scale_,
        projection=np.linalg.solve(root, directions.T).T,
    )
