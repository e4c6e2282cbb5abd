"""Refusing a damaged binary file with one clear message."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from myoctl.base.errors import InputError, printable

DAMAGE = (ValueError, TypeError, LookupError, ArithmeticError, EOFError, struct.error, zlib.error)


@contextmanager
def refusing_damage(path: Path, kind: str, *also: type[Exception]) -> Iterator[None]:
    """Turn what goes wrong in parsing into an `InputError`."""
    errors: tuple[type[Exception], ...] = (*DAMAGE, *also)
    try:
        with np.errstate(all="ignore"):  # any bits may turn up in a float
            yield
    except (InputError, MemoryError):
        raise
    except errors as error:
        why = printable(str(error)[:120]) or "a part is missing"
        raise InputError(
            f"{path} is a damaged {kind} file ({why}). Copy or export it again."
        ) from None
