"""C3D, of motion capture, through the c3d library. Its analog channels are read, and no markers."""

import logging
import re
from pathlib import Path
from typing import Any

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.recordings.libraries import using
from myoctl.recordings.options import ReadOptions, check_size, choose_rate
from myoctl.recordings.recording import Marker, Recording
from myoctl.recordings.signals import keep_signals, no_signal

log = logging.getLogger(__name__)
BLOCK = 512  # bytes


def recognises(head: bytes, path: Path) -> bool:
    """The block of its parameters, and then a P."""
    return len(head) >= BLOCK and head[1] == 0x50 and head[0] > 0 and b"\0\0\0" in head[:BLOCK]


def read(path: Path, options: ReadOptions) -> Recording:
    with using("c3d", path, "C3D") as c3d, path.open("rb") as file:
        # It wants rates to divide exactly, which 59.94 frames a second do not. `_samples` checks.
        lenient = {
            "_check_metadata": lambda _: None,
            "analog_per_frame": property(lambda self: int(self.header.analog_per_frame)),
        }
        reader = type("Reader", (c3d.Reader,), lenient)(file)
        samples = _samples(reader, path)
        count, rate = samples.shape[1], float(f"{reader.analog_rate:.7g}")
        names = _texts(reader, "ANALOG:LABELS", count)
        units = _texts(reader, "ANALOG:UNITS", count)
        markers = _events(reader, rate)
    stored = Recording(
        samples=samples,
        rate=choose_rate(path, rate, options),
        channels=[name or f"ch{k}" for k, name in enumerate(names, 1)],
        markers=markers,
        format="C3D",
    )
    return keep_signals(stored, units, path, options)


def _samples(reader: Any, path: Path) -> Floats:
    count, per_frame = int(reader.analog_used), reader.analog_per_frame
    if not count * per_frame:
        raise no_signal(path)
    if (reader.header.analog_count, reader.header.point_count) != (
        count * per_frame,
        reader.point_used,
    ):
        raise ValueError("its header and its parameters disagree")
    frames = int(reader.last_frame) - int(reader.first_frame) + 1
    width = (4 * int(reader.point_used) + count * per_frame) * (4 if reader.point_scale < 0 else 2)
    held = (path.stat().st_size - BLOCK * (int(reader.header.data_block) - 1)) // width
    if not 0 < frames <= held + 1:
        raise ValueError(f"cut short: it holds {max(held, 0):,} of the {frames:,} frames it claims")
    if frames > held:
        log.warning("%s is cut off in its last frame. Using the %d that are whole.", path, held)
    check_size(path, frames * per_frame, count)
    samples = np.empty((min(frames, held), per_frame, count))
    for frame, (_, _, analog) in zip(samples, reader.read_frames(copy=False), strict=True):
        frame[:] = analog.T
    return samples.reshape(-1, count)


def _texts(reader: Any, key: str, count: int) -> list[str]:
    """A list longer than 255 goes on under the same key with a 2, a 3 and so on."""
    texts: list[str] = []
    for part in ("", *range(2, 34)):
        if (found := reader.get(f"{key}{part}")) is None or len(found.dimensions) > 2:
            break
        texts += [re.sub(r"^\s+|[\s\0]+$", "", str(text)) for text in found.string_array]
    return (texts + [""] * count)[:count]


def _events(reader: Any, rate: float) -> list[Marker]:
    if (found := reader.get("EVENT:TIMES")) is None or not 0 < found.num_elements <= 510:
        return []
    times = np.ravel(found.float_array).reshape(-1, 2) @ [60, 1]
    times -= (int(reader.first_frame) - 1) / float(reader.point_rate)
    words = (_texts(reader, f"EVENT:{key}", len(times)) for key in ("CONTEXTS", "LABELS"))
    events = sorted(zip(times, *words, strict=True))
    return [Marker(round(at * rate), f"{side} {label}".strip()) for at, side, label in events]
