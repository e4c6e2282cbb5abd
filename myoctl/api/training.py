"""Training and updating. The commands share `run_training` and `run_update` with the library."""

import logging
from collections.abc import Sequence

from myoctl.api.arguments import RecipeLike, Recordings, gather, resolve_recipe
from myoctl.api.model import Model, unwrap
from myoctl.base.errors import InputError
from myoctl.model.file import FrozenModel
from myoctl.model.recipe import Recipe
from myoctl.recordings.recording import Recording
from myoctl.training import train as trainer
from myoctl.training import update as updater
from myoctl.training.choice import Choice
from myoctl.training.dataset import Progress, no_progress

log = logging.getLogger(__name__)


def train(
    recordings: Recordings,
    recipe: RecipeLike = None,
    *,
    rest: str | None = None,
    guess_rest: bool = True,
    ignore: Recordings = (),
) -> Model:
    """Fit a model to one labelled recording or a list of them, as `myoctl train` does.

    `recipe` is a shipped name, a path, or a dict with the keys of a recipe file. With none, the
    signal decides, and a dict that has neither `extends` nor `features` amends that choice.
    `rest` names the class that means hold still, where that is not "rest". Without such a class,
    one that looks relaxed moves nothing, unless `guess_rest` is off. `ignore` holds everyday
    movement that should move nothing, and needs no labels.

    >>> model = myoctl.train(day1, recipe="default")
    >>> model.rest
    'rest'
    >>> brisk = myoctl.train(day1, {"extends": "hudgins", "window": {"length_ms": 150}})
    """
    training, choice = run_training(gather(recordings, ignore), recipe, rest, guess_rest)
    if choice:
        log.info("%s", choice)
    return Model(training.model)


def update(
    model: Model,
    recordings: Recordings = (),
    *,
    rest: str | None = None,
    ignore: Recordings = (),
    force: bool = False,
) -> Model:
    """A new model, recalibrated behind the frozen projection, as by `myoctl update`.

    It takes one labelled recording or a list of them, and one repetition of each class is enough.
    `rest` and `ignore` are as in `train`; `ignore` needs no other recording. Gestures that look
    exchanged, repeated or not made raise `InputError`, unless `force` is on.

    >>> today = myoctl.update(model, day2)
    >>> today.classes == model.classes and today.id != model.id
    True
    """
    result = run_update(unwrap(model), gather(recordings, ignore), rest, force)
    if result.updated and result.labels == "unchecked":
        log.warning("%s", updater.UNCHECKED)
    return Model(result.model)


def run_training(
    recordings: Sequence[Recording],
    recipe: Recipe | RecipeLike,
    rest: str | None,
    guess_rest: bool,
    progress: Progress = no_progress,
) -> tuple[trainer.Training, Choice | None]:
    """All that training found, and the choice of recipe where that was left to the signal."""
    _check_rest(rest)
    resolved, choice = resolve_recipe(recipe, recordings)
    return trainer.train(recordings, resolved, rest, progress, guess=guess_rest), choice


def run_update(
    model: FrozenModel, recordings: Sequence[Recording], rest: str | None, force: bool = False
) -> updater.Update:
    _check_rest(rest)
    return updater.update(model, recordings, rest, force)


def _check_rest(rest: object) -> None:
    if not isinstance(rest, str | None):
        raise InputError(f"`rest` cannot be {rest!r}. Labels are text: give rest={str(rest)!r}.")
