"""Telling a file's signals from its other channels, by their names and units."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from myoctl.base.errors import InputError
from myoctl.recordings.labels import markers_of_trigger
from myoctl.recordings.recording import Recording
from myoctl.recordings.units import microvolts_per

TRIGGER = re.compile(r"(status|trig(ger)?s?|events?|markers?|stim?)[ _]?\d*", re.IGNORECASE)
OTHER = re.compile(
    r"(?<![a-z])(acc(el\w*)?[xyz]?|gyro?(scope)?[xyz]?|imu|quaternions?|counter|ramp|buffer|battery"
    r"|time(stamp)?s?|(sample|packet|package)[ _]?(index|num\w*))(?![a-z])",
    re.IGNORECASE,
)


def named_as_signals(names: Sequence[str]) -> list[int]:
    """A sensor's own name, as in `IMU 2: EMG`, does not count against its EMG."""
    return [
        k
        for k, name in enumerate(names)
        if not TRIGGER.fullmatch(name)
        and (name.upper().rstrip(" 0123456789").endswith("EMG") or not OTHER.search(name))
    ]


def signal_indices(names: Sequence[str], units: Sequence[str]) -> list[int]:
    """The voltages, if any channel states one, without those named as something else."""
    named = named_as_signals(names)
    return [k for k in named if microvolts_per(units[k])] or named


def no_signal(path: Path) -> InputError:
    return InputError(f"{path} holds no signal channel. Export it again with its signals.")


def keep_signals(recording: Recording, units: Sequence[str], path: Path) -> Recording:
    """A recording as it is stored -> its signals, as float64 and in microvolts if they can be."""
    names, stored = recording.channels, recording.samples
    if not (kept := signal_indices(names, units)):
        raise no_signal(path)
    scales = [microvolts_per(units[k]) for k in kept]
    samples = np.ascontiguousarray(stored if len(kept) == len(names) else stored[:, kept], float)
    if any(scale not in (None, 1) for scale in scales):
        samples = samples * np.array(scales)
    triggers = (
        markers_of_trigger(stored[:, k]) for k, name in enumerate(names) if TRIGGER.fullmatch(name)
    )
    return replace(
        recording,
        samples=samples,
        channels=[names[k] for k in kept],
        unit="uV" if all(scales) else "",
        markers=recording.markers or next(filter(None, triggers), []),
        left_out=[*recording.left_out, *(n for k, n in enumerate(names) if k not in kept)],
    )
