"""Fitting the scaling, projection and classifier of a recipe to rows of features."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.preprocessing import StandardScaler

from myoctl.base.arrays import Floats, Ints
from myoctl.base.errors import InputError
from myoctl.base.plugins import Table
from myoctl.base.wording import Command, Remedy
from myoctl.dsp.features import Extractor
from myoctl.methods import projections
from myoctl.methods.scatter import class_means, within_covariance
from myoctl.model.projector import whitener
from myoctl.model.recipe import Recipe
from myoctl.training.classifiers import CLASSIFIERS, Head
from myoctl.training.drift import drift_covariance, mean_over_turns
from myoctl.training.plugged import PluggedProjection, affine_map

PROJECTIONS: Table[Any] = Table("projection", projections.PROJECTIONS, PluggedProjection)


@dataclass(frozen=True)
class Linear:
    """Gaussian classes with one covariance, and LDA on a linear projection of them.

    Only this kind can bend without retraining: align, adapt, update, or leave out a channel.
    """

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


@dataclass(frozen=True)
class General:
    """Any projection and classifier. The Gaussians serve only the distance gate."""

    means: Floats
    covariance: Floats
    centre: Floats
    scale: Floats
    transformer: Any
    head: Head

    def project(self, features: Floats) -> Floats:
        projected: Floats = self.transformer.transform((features - self.centre) / self.scale)
        return projected

    def scores(self, features: Floats) -> Floats:
        return self.head.scores(self.project(features))

    def distances(self, features: Floats) -> Floats:
        projection = self.scale[:, None] * whitener(self.covariance)
        gaussians = Linear(self.means, self.covariance, self.centre, self.scale, projection)
        return gaussians.distances(features)


Fitted = Linear | General


def lda(centres: Floats) -> tuple[Floats, Floats]:
    """Weights and biases for classes of unit covariance at these centres, all equally likely."""
    return centres.T, -0.5 * (centres**2).sum(axis=1)


def form_of(recipe: Recipe) -> str | None:
    """affine, kernel or neighbours; None for a projection that cannot be frozen."""
    form: str | None = PROJECTIONS[recipe.projection.method].form
    return form


def is_linear(recipe: Recipe) -> bool:
    return form_of(recipe) == "affine" and recipe.classifier.method == "lda"


def check_methods(recipe: Recipe) -> None:
    for table, method in _methods(recipe):
        if method not in table:
            raise InputError(
                f"Recipe {recipe.name}: there is no {table.kind} named {method!r}. "
                f"{table.remedy(method)}"
            )
        table[method]  # a broken plug-in says so here, before any work is done


def _methods(recipe: Recipe) -> list[tuple[Table[Any], str]]:
    return [(PROJECTIONS, recipe.projection.method), (CLASSIFIERS, recipe.classifier.method)]


def why_not_deployable(recipe: Recipe) -> str | None:
    if recipe.data.strides:
        return "finding strides needs the whole record"
    frozen = form_of(recipe), not getattr(CLASSIFIERS[recipe.classifier.method], "curved", False)
    for (table, method), can in zip(_methods(recipe), frozen, strict=True):
        if not can:
            since = ", since it does not say affine = True" if table.origin(method) else ""
            return f"{method} cannot be frozen into a model file{since}"
    return None


def check_deployable(recipe: Recipe) -> None:
    check_methods(recipe)
    if reason := why_not_deployable(recipe):
        raise InputError(
            f"Recipe {recipe.name} is for studies only: {reason}."
            + Remedy("Use it with " + Command("compare"), "train another")
        )
    if recipe.alignment.enabled and not is_linear(recipe):
        raise InputError(
            f"Recipe {recipe.name}: alignment needs a linear projection and lda, not "
            f"{recipe.projection.method} and {recipe.classifier.method}. "
            "Set alignment.enabled = false."
        )


def fit(
    features: Floats,
    classes: Ints,
    recipe: Recipe,
    extractor: Extractor | None,
    evenness: float = 0.0,
) -> Fitted:
    """`extractor` says which features drift; without it, none do.

    `evenness` draws the covariance toward its mean over all the turns of a ring.
    """
    _check_finite(features, extractor)
    scaler, width = StandardScaler().fit(features), features.shape[1]
    scaled, squared_scale = scaler.transform(features), np.outer(scaler.scale_, scaler.scale_)
    # With fewer than two rows a feature, most of the covariance is chance.
    shrinkage = max(recipe.classifier.shrinkage, 1 - len(features) / (2 * width))
    covariance = within_covariance(scaled, classes, shrinkage)
    if extractor is not None:
        covariance += drift_covariance(extractor, recipe.drift) / squared_scale
        if evenness:
            around = mean_over_turns(covariance * squared_scale, extractor) / squared_scale
            covariance += evenness * (around - covariance)
    shared = class_means(features, classes), covariance * squared_scale, scaler.mean_, scaler.scale_

    settings = recipe.projection
    transformer = PROJECTIONS[settings.method](
        width if settings.dimensions == "all" else settings.dimensions or None
    )
    if "covariance" in transformer.get_params():
        transformer.set_params(covariance=covariance)
    if settings.max_samples and "max_samples" in transformer.get_params():
        transformer.set_params(max_samples=settings.max_samples)
    transformer.fit(scaled, classes)
    if not is_linear(recipe):
        learn = CLASSIFIERS[recipe.classifier.method]
        head = learn(transformer.transform(scaled), classes, recipe.classifier)
        return General(*shared, transformer, head)
    return Linear(*shared, _whitening(affine_map(transformer.transform, width)[0], covariance))


def _check_finite(features: Floats, extractor: Extractor | None) -> None:
    failed = ~np.isfinite(features)
    if failed.any() and extractor:
        name = extractor.columns[int(failed.any(axis=0).argmax())].feature
        raise InputError(
            f"The feature {name!r} has no finite value in {failed.any(axis=1).sum()} of "
            f"{len(features)} windows. Mend it, or leave it out of the recipe."
        )


def _whitening(directions: Floats, covariance: Floats) -> Floats:
    """LDA does not see an invertible map, so whitening is free, and makes distances Euclidean."""
    directions = directions[:, directions.any(axis=0)]
    # QR keeps the leading directions first, and copes with ones that are nearly dependent.
    root = np.linalg.cholesky(covariance)
    basis, triangle = np.linalg.qr(root.T @ directions)
    whitening: Floats = np.linalg.solve(root.T, basis * np.where(triangle.diagonal() < 0, -1, 1))
    return whitening
