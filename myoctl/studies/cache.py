"""What a study has finished, as JSON and NumPy files named by a hash of all that went into them."""

import hashlib
import io
import zipfile
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import msgspec
import numpy as np

import myoctl
from myoctl.base.errors import InputError
from myoctl.base.files import write_atomically
from myoctl.base.wording import Option, Remedy

T = TypeVar("T")


def key_of(*parts: object) -> str:
    return hashlib.sha256(msgspec.json.encode([code_hash(), *parts])).hexdigest()[:32]


@cache
def code_hash() -> str:
    """Figures from other code than this are not reused."""
    digest, root = hashlib.sha256(myoctl.__version__.encode()), Path(myoctl.__file__).parent
    for package in ("dsp", "model", "decoding", "methods", "training", "scoring", "studies"):
        for path in code_in(root / package):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def code_in(folder: Path) -> list[Path]:
    """Source and compiled extensions alike."""
    return sorted(path for pattern in ("*.py", "*.so") for path in folder.rglob(pattern))


class Cache:
    """A missing or damaged entry reads as None, and so is computed again."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot make the folder {folder}: {error.strerror}."
                + Remedy("Give " + Option("out") + " another name")
            ) from None

    def load(self, key: str, kind: type[T]) -> T | None:
        try:
            return msgspec.json.decode((self._folder / f"{key}.json").read_bytes(), type=kind)
        except (OSError, ValueError, msgspec.DecodeError):
            return None

    def save(self, key: str, value: object) -> None:
        write_atomically(self._folder / f"{key}.json", msgspec.json.encode(value))

    def load_arrays(self, key: str, names: list[str]) -> dict[str, Any] | None:
        try:
            data = io.BytesIO((self._folder / f"{key}.npz").read_bytes())
            with np.load(data, allow_pickle=False) as arrays:
                return {name: arrays[name] for name in names}
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def save_arrays(self, key: str, arrays: dict[str, Any]) -> None:
        data = io.BytesIO()
        np.savez(data, **arrays)
        write_atomically(self._folder / f"{key}.npz", data.getvalue())
