"""The kinds of controller, by the name that a recipe gives as `controller.method`."""

from collections.abc import Mapping

from myoctl.base.errors import InputError, suggest
from myoctl.base.wording import Option
from myoctl.control.base import Controller, Options
from myoctl.control.classes.controller import ClassController
from myoctl.model.compatibility import check_linear
from myoctl.model.file import FrozenModel
from myoctl.model.recipe import amend
from myoctl.model.space import Space

CONTROLLERS: dict[str, type[Controller]] = {
    "classes": ClassController,
}


def find_controller(name: str, source: str) -> type[Controller]:
    if name not in CONTROLLERS:
        raise InputError(
            f"{source} needs the controller {name!r}, which this myoctl does not have. "
            f"{suggest(name, CONTROLLERS)}"
        )
    return CONTROLLERS[name]


def make_controller(
    model: FrozenModel, space: Space, adapt: bool, policy: Mapping[str, float | None]
) -> Controller:
    """The model's own kind. Keys of `policy` replace those of its recipe, unless they are None."""
    changes = {key: value for key, value in policy.items() if value is not None}
    recipe = amend(model.metadata.recipe, {"policy": changes}, "Decoder")
    if adapt:
        check_linear(model, Option("adapt"))
    kind = find_controller(recipe.controller.method, model.name)
    return kind(model, space, Options(recipe.policy, adapt))
