"""The libraries that read some of the formats, and which may not be installed."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from myoctl.base.errors import InputError
from myoctl.recordings.damage import refusing_damage


@contextmanager
def using(library: str, path: Path, kind: str) -> Iterator[Any]:
    """The library. None has errors of its own, so whatever it raises is taken for damage."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            module = import_module(library)
        except ImportError:
            raise InputError(
                f"{path} is in the format {kind}, which needs {library}. Run: pip install "
                f"{library}, or for all formats: pip install 'myoctl[formats]'"
            ) from None
        with refusing_damage(path, kind, Exception):
            yield module


def beside(header: Path, name: str) -> Path:
    """The file that a header names. It must lie in the same folder."""
    path = header.with_name(Path(name).name or "?")
    if path.name != name or not path.is_file():
        raise InputError(
            f"{header} names the file {name[:80]!r}, which is not beside it. Copy it there, or "
            "correct the name in the header."
        )
    return path
