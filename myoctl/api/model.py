"""The public face of a model file."""

import os
from pathlib import Path

from myoctl.base.errors import InputError
from myoctl.model.file import FrozenModel, read_model, write_model


class Model:
    """A frozen model. It holds no state, so any number of decoders may share one."""

    def __init__(self, frozen: FrozenModel) -> None:
        self._frozen = frozen
        self.name, self.id = frozen.name, frozen.id

    @property
    def rate(self) -> float:
        return self._frozen.rate

    @property
    def unit(self) -> str:
        return self._frozen.unit

    @property
    def channels(self) -> list[str]:
        return self._frozen.channels

    @property
    def classes(self) -> list[str]:
        return self._frozen.classes

    @property
    def rest(self) -> str | None:
        return self._frozen.rest

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model file, atomically."""
        write_model(self._frozen, Path(path))


def load_model(path: str | os.PathLike[str]) -> Model:
    """Open and check a model file. Raises `InputError` if it cannot be used."""
    return Model(read_model(path))


def unwrap(model: Model) -> FrozenModel:
    """What the rooms work with."""
    if not isinstance(model, Model):
        raise InputError(
            f"A Model is needed, not a {type(model).__name__}. Get one from `myoctl.load_model`."
        )
    return model._frozen  # noqa: SLF001
