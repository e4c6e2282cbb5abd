"""The file formats that plug-ins add, behind the face of one format."""

import logging
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from myoctl.base.errors import InputError
from myoctl.base.plugins import FAILURES, Plugin, Table, describe, require
from myoctl.base.wording import Option, Remedy
from myoctl.recordings.formats.registry import HEAD_BYTES
from myoctl.recordings.options import ReadOptions, check_size, choose_rate
from myoctl.recordings.recording import Recording

log = logging.getLogger(__name__)


def _adopt(plugin: Plugin, reader: Any) -> tuple[Plugin, Any]:
    require(reader, "recognises", "read")
    return plugin, reader


ADDED: Table[tuple[Plugin, Any]] = Table("format", {}, _adopt)


def recognises(head: bytes, path: Path) -> bool:
    return _reader_of(head, path) is not None


def read(path: Path, options: ReadOptions) -> Recording:
    with path.open("rb") as file:
        found = _reader_of(file.read(HEAD_BYTES), path)
    if found is None:
        raise InputError(f"{path} changed while it was read. Try again.")
    plugin, reader = found
    given = options.rate or options.assumed_rate
    try:
        recording = reader.read(path, given)
    except FAILURES as error:
        remedy = Remedy(
            ("Give " + Option("rate") + " if it states none") * (not given), "export it again"
        )
        raise InputError(
            f"{path} cannot be read as {plugin} ({describe(error)})." + remedy
        ) from error
    if not isinstance(recording, Recording):
        raise plugin.broken("read() must give what myoctl.make_recording does")
    samples = np.asarray(recording.samples, dtype=np.float64)
    if samples.shape[1:] != (len(recording.channels),):
        raise plugin.broken(f"its samples have shape {samples.shape}, not (n, channels)")
    check_size(path, *samples.shape)
    rate = choose_rate(path, recording.rate, options)
    return replace(recording, samples=samples, rate=rate, format=plugin.name)


def _reader_of(head: bytes, path: Path) -> tuple[Plugin, Any] | None:
    for plugin, reader in _usable():
        try:
            if reader.recognises(head, path):
                return plugin, reader
        except FAILURES as error:
            log.warning("%s is not tried as %s (%s).", path, plugin, describe(error))
    return None


@cache
def _usable() -> list[tuple[Plugin, Any]]:
    """Only a format itself can tell its files, so a broken one is passed over, with one word."""
    readers = []
    for name in ADDED:
        try:
            readers.append(ADDED[name])
        except InputError as error:
            log.warning("%s", error)
    return readers
