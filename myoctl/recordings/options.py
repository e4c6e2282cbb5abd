"""What the user can say about a file that does not say it itself, and the readers' limits."""

import math
from pathlib import Path
from typing import Literal

from myoctl.base.errors import InputError
from myoctl.base.toml import Settings
from myoctl.base.wording import Option, Remedy

# Well above real use: 24 hours of 32 channels at 2 kHz is 5.5 billion values.
MAX_FILE_BYTES = 64 * 2**30
MAX_VALUES = 8_000_000_000
MAX_CHANNELS = 1024
MAX_COLUMNS = 8 * MAX_CHANNELS  # with the clocks, labels and sensors beside them
MAX_LINE = 1_000_000  # characters
# Signals shrink to a tenth at best. Labels shrink far more, but are a small part of a file.
FREE_BYTES, MAX_EXPANSION = 128 * 2**20, 100


class GivenOptions(Settings, frozen=True, kw_only=True):
    """docs/recordings.md describes each."""

    rate: float | None = None
    board: str | None = None
    stream: str | None = None
    decimal: Literal[".", ","] | None = None
    skip_damaged: bool = False
    label_column: str | int | None = None
    events: str | None = None
    name_pattern: str | None = None
    names: dict[str, str] | None = None
    marker_s: float | None = None
    keep: list[str | int] | None = None
    resample: float | None = None


class ReadOptions(GivenOptions, frozen=True, kw_only=True):
    assumed_rate: float | None = None  # a model's, where neither the file nor the user gives one
    channel_types: dict[str, str] | None = None  # by name, from a table beside the file


def choose_rate(
    path: Path, stated: float | None, options: ReadOptions, inferred: float | None = None
) -> float:
    """The user's rate overrules one that is inferred. One that is stated it may only refine."""
    if stated is not None and not 0 < stated < math.inf:
        raise InputError(f"{path} states a rate of {stated:g} Hz. Export it again.")
    if stated and options.rate and not math.isclose(stated, options.rate, rel_tol=0.02):
        raise InputError(
            f"{path} states a rate of {stated:g} Hz, not {options.rate:g}."
            + Remedy("Leave out " + Option("rate"))
        )
    if rate := options.rate or stated or inferred or options.assumed_rate:
        return float(rate)
    raise InputError(
        f"{path} does not state its sample rate." + Remedy("Give it with " + Option("rate"))
    )


def check_size(path: Path, samples: int, channels: int, most: int = MAX_COLUMNS) -> None:
    """Call it before setting memory aside for what a header claims."""
    if channels > most:
        raise InputError(
            f"{path} has {channels:,} channels, and the limit is {MAX_CHANNELS:,}. "
            "Export fewer, with one column a channel."
        )
    if samples * channels > MAX_VALUES:
        raise InputError(
            f"{path} holds {samples * channels:,} values, and the limit is {MAX_VALUES:,}. "
            "Export it in parts."
        )


def check_expansion(path: Path, unpacked: int, free: int = FREE_BYTES) -> None:
    limit = free + MAX_EXPANSION * path.stat().st_size
    if unpacked > limit:
        raise InputError(
            f"{path} unpacks to {unpacked:,} bytes or more, and the limit for its size is "
            f"{limit:,}. Save it without compression, or as CSV."
        )
