"""The combinations of a study, each with the settings that it may choose from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from myoctl.base.wording import Option
from myoctl.dsp.features import FEATURES
from myoctl.model.recipe import Recipe, amend, load_recipe, shipped_recipes
from myoctl.training.fitting import check_methods

DIMENSIONS = [0, 16]
SETTINGS = {
    "lda": "shrinkage",
    "qda": "shrinkage",
    "knn": "neighbours",
    "svm-linear": "c",
    "svm-rbf": "c",
    "mlp": "hidden",
}


@dataclass(frozen=True)
class Combination:
    features: str
    projection: str
    classifier: str
    candidates: list[Recipe]  # they differ in dimensions, and in the classifier's setting

    @property
    def name(self) -> str:
        return f"{self.features} / {self.projection} / {self.classifier}"


def feature_recipe(text: str) -> Recipe:
    """A recipe by name or path, or feature names joined by `+`."""
    names = text.split("+")
    is_recipe = text.endswith(".toml") or any(text == each.name for each in shipped_recipes())
    if not is_recipe and (len(names) > 1 or text in FEATURES):
        plain = Recipe(name=text, features=load_recipe("default").features)
        return amend(plain, {"features": {"names": names}}, Option("features"))
    return load_recipe(text)


def combinations(
    features: Mapping[str, Recipe],
    projections: Sequence[str],
    classifiers: Sequence[str],
    dimensions: Sequence[int | str] | None,
    settings: Mapping[str, Sequence[float] | None],
) -> list[Combination]:
    """`settings` has values for keys of a recipe's classifier. The others stay the recipe's."""
    found = []
    for name, projection, classifier in product(features, projections, classifiers):
        key = SETTINGS.get(classifier, "")
        choices: list[dict[str, Any]] = [{key: value} for value in settings.get(key) or []]
        changes = [
            {
                "projection": {"method": projection, "dimensions": count},
                "classifier": {"method": classifier, **choice},
            }
            for count in _dimensions(features[name], projection, dimensions)
            for choice in choices or [{}]
        ]
        candidates = [amend(features[name], each, "the study's settings") for each in changes]
        check_methods(candidates[0])
        found.append(Combination(name, projection, classifier, candidates))
    return found


def _dimensions(recipe: Recipe, method: str, given: Sequence[int | str] | None) -> list[int | str]:
    """A recipe's own come first, and so win a tie: folds of one day cannot see that alignment
    and the start rule use the dimensions that do not tell the classes apart."""
    if method == "none":
        return [0]
    own = [recipe.projection.dimensions] if method == recipe.projection.method else []
    return list(dict.fromkeys(given or [*own, *DIMENSIONS]))


def describe_settings(recipe: Recipe) -> str:
    parts = []
    if recipe.projection.method != "none":
        parts.append(f"{recipe.projection.dimensions or 'default'} dimensions")
    if key := SETTINGS.get(recipe.classifier.method):
        parts.append(f"{key} {getattr(recipe.classifier, key):g}")
    return ", ".join(parts)
