"""Every format, and telling which one a file has."""

from importlib import import_module
from pathlib import Path
from types import ModuleType

HEAD_BYTES = 16_384
# Modules here, each with `recognises(head, path)` and `read(path, options)`. The first that knows a
# file reads it, so those with the surest marks come first.
TEXT_FORMATS = ["labchart", "brainflow", "table"]
MARKED = ["edf", "xdf", "arrays", "xlsx", "matlab", "cnt", "brainvision"]
FORMATS = [*MARKED, "wfdb", "curry", "c3d", "acq", *TEXT_FORMATS]
FORMATS.insert(FORMATS.index("table"), "plugged")  # a table is any text that nothing else knows


def format_of(head: bytes, path: Path) -> str | None:
    return next((name for name in FORMATS if reader(name).recognises(head, path)), None)


def reader(name: str) -> ModuleType:
    return import_module(f"myoctl.recordings.formats.{name}")
