"""From what a caller hands over to what the rooms work with."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from myoctl.api.values import as_path, plain
from myoctl.base.errors import InputError
from myoctl.model.recipe import Recipe, load_recipe, make_recipe
from myoctl.recordings.recording import Recording
from myoctl.recordings.unlabelled import unlabelled
from myoctl.training.everyday import as_everyday

if TYPE_CHECKING:
    from myoctl.training.choice import Choice

Recordings = Recording | Iterable[Recording]
RecipeLike = str | os.PathLike[str] | Mapping[str, Any] | None
GIVEN = "The recipe"  # stands for a file's name in errors


def listed(given: Recordings, argument: str = "recordings") -> list[Recording]:
    """One recording or several, as a list."""
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)
    found: list[Any] = list(given) if several and not hasattr(given, "shape") else [given]  # type: ignore[arg-type]
    for each in found:
        if not isinstance(each, Recording):
            is_path = isinstance(each, str | os.PathLike)
            remedy = "read_recording(path)" if is_path else "make_recording(samples, rate, labels)"
            raise InputError(
                f"`{argument}` takes a Recording or a list of them, not a {type(each).__name__}. "
                f"Get one from `myoctl.{remedy}`."
            )
    if len(found) > 1:  # so that a message can say which one it means
        return [
            replace(each, name=f"{argument}[{k}]") if each.name == Recording.name else each
            for k, each in enumerate(found)
        ]
    return found


def gather(recordings: Recordings, ignore: Recordings = ()) -> list[Recording]:
    """The labelled recordings, then those in which nothing should move, labelled as such."""
    labelled, ignored = listed(recordings), listed(ignore, "ignore")
    if not (labelled or ignored):
        raise InputError("The list of recordings is empty. Give at least one.")
    for each in labelled:
        if not each.spans:
            raise unlabelled(each, may_ignore=True)
    return [*labelled, *map(as_everyday, ignored)]


def resolve_recipe(
    given: Recipe | RecipeLike, recordings: Sequence[Recording]
) -> tuple[Recipe, "Choice | None"]:
    """The recipe that is meant, and the choice, where it was left to the signal."""
    if isinstance(given, Recipe):
        return given, None
    if isinstance(given, str):
        return load_recipe(given), None
    if isinstance(given, os.PathLike):
        return load_recipe(os.path.abspath(as_path(given))), None  # noqa: PTH100
    if not isinstance(given, Mapping | None):
        raise InputError(
            f"`recipe` cannot be a {type(given).__name__}. Give a name such as 'default', a path, "
            "or a dict such as {'extends': 'default', 'features': {'names': ['mav', 'wl']}}."
        )
    table = plain(given or {})
    features = table.get("features")
    if "extends" in table or (isinstance(features, dict) and "names" in features):
        return make_recipe(table, "custom", GIVEN), None
    from myoctl.training.choice import choose  # it loads SciPy, which scoring does without

    choice = choose(recordings)
    return make_recipe({"extends": choice.recipe, **table}, choice.recipe, GIVEN), choice
