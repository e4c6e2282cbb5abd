"""Paths and numbers, as they come from a notebook."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from myoctl.base.errors import InputError


def as_path(path: object) -> str:
    """With `~` expanded, as the shell does for a command."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"`path` cannot be a {type(path).__name__}. Give the name of a file.")
    return os.path.expanduser(path)  # noqa: PTH111  Path would raise for a file named ~1.edf


def plain(value: Any) -> Any:
    """A copy in the types that TOML has: a grid search hands over NumPy's."""
    if isinstance(value, Mapping):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value
