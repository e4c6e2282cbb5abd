"""Neuroscan's continuous files. Parsed here, as MNE cannot always tell 16-bit from 32-bit."""

import logging
import struct
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from myoctl.base.errors import InputError
from myoctl.base.files import decode_text
from myoctl.recordings.damage import refusing_damage
from myoctl.recordings.options import ReadOptions, check_size, choose_rate
from myoctl.recordings.recording import Marker, Recording
from myoctl.recordings.signals import keep_signals

log = logging.getLogger(__name__)
HEADER_BYTES = 900
CHANNEL = np.dtype(
    {
        "names": ["name", "baseline", "sensitivity", "calibration"],
        "formats": ["S10", "<i2", "<f4", "<f4"],
        "offsets": [0, 47, 59, 71],
        "itemsize": 75,
    }
)
EVENT_BYTES = {1: 8, 2: 19, 3: 19}  # by the type of the table
BREAKS = (11, 14)  # the flags of events at which the recording was interrupted


class _Event(NamedTuple):
    code: int
    flag: int
    place: int  # bytes into the data, or samples in a table of type 3


def recognises(head: bytes, path: Path) -> bool:
    is_ant = head[:4] in (b"RIFF", b"RF64") and head[8:20].find(b"CNT ") >= 0
    return is_ant or (head.startswith(b"Version 3.0") and b"\0" in head[:HEADER_BYTES])


def read(path: Path, options: ReadOptions) -> Recording:
    with refusing_damage(path, "Neuroscan"), path.open("rb") as file:
        header = file.read(HEADER_BYTES)
        if header.startswith(b"R"):
            raise InputError(f"{path} is ANT Neuro's .cnt, not Neuroscan's. Export it as EDF+.")
        if len(header) < HEADER_BYTES:
            raise ValueError("cut short inside its header")
        count, rate = struct.unpack_from("<H4xH", header, 370)
        claimed, end, run_bytes = struct.unpack_from("<I18xI4xi", header, 864)
        check_size(path, 0, count)
        start, size = HEADER_BYTES + CHANNEL.itemsize * count, path.stat().st_size
        if not count or not start < end <= size + 4 * count:
            raise ValueError(f"its samples should end at byte {end:,}, and it has {size:,}")
        channels = np.frombuffer(file.read(start - HEADER_BYTES), CHANNEL, count)
        events, in_samples = _events(file, start, end, size, path)

        inferred = []
        width = next((w for w in (2, 4) if claimed * count * w == end - start), 0)
        if not width:
            places = [end - start, *(event.place for event in events if not in_samples)]
            file.seek(start)
            width = _width(file.read(min(end - start, 2**22)), count, places)
            inferred.append(
                f"The samples are {8 * width}-bit, to judge by their layout and values."
            )
        frame = width * count
        if claimed > (end - start) // frame + 1:
            raise ValueError(f"it claims {claimed:,} samples and holds {(end - start) // frame:,}")
        run = max(run_bytes // width, 1)  # old amplifiers store runs of each channel in turn
        runs = (min(end, size) - start) // (frame * run)
        check_size(path, runs * run, count)
        file.seek(start)
        counts = np.fromfile(file, f"<i{width}", runs * run * count).reshape(runs, count, run)
        samples = np.ascontiguousarray(counts.transpose(0, 2, 1), float).reshape(-1, count)
        samples -= channels["baseline"]
        samples *= channels["sensitivity"].astype(float) * channels["calibration"] / 204.8

        placed = [(e.place if in_samples else e.place // frame, e) for e in events]
        placed = sorted((at, event) for at, event in placed if 0 <= at <= len(samples))
        stored = Recording(
            samples=samples,
            rate=choose_rate(path, rate, options),
            channels=[decode_text(name.partition(b"\0")[0]).strip() for name in channels["name"]],
            # An event is stored after its sample. One with no code only ends the label before it.
            markers=[Marker(max(at - 1, 0), str(event.code or "")) for at, event in placed],
            gaps=sorted({at for at, e in placed if e.flag in BREAKS and 0 < at < len(samples)}),
            format="Neuroscan .cnt",
            inferred=inferred,
        )
        return keep_signals(stored, ["uV"] * count, path, options)


def _events(
    file: BinaryIO, start: int, end: int, size: int, path: Path
) -> tuple[list[_Event], bool]:
    """The table that follows the samples, and whether it counts in samples rather than bytes."""
    file.seek(end)
    if len(head := file.read(9)) < 9:
        log.warning("%s is cut off before its events. Using the samples that are whole.", path)
        return [], False
    kind, length, _ = struct.unpack("<BII", head)
    if kind not in EVENT_BYTES:
        raise ValueError(f"there is no table of events at byte {end:,}")
    table, step = file.read(min(length, size - end)), EVENT_BYTES[kind]
    if len(table) < length:
        log.warning("%s is cut off in its events. Using those that are whole.", path)
    rows = struct.iter_unpack(f"<HxBI{step - 8}x", table[: len(table) - len(table) % step])
    origin = 0 if kind == 3 else start
    return [_Event(code, flags >> 4, at - origin) for code, flags, at in rows], kind == 3


def _width(data: bytes, count: int, places: list[int]) -> int:
    """Bytes a value, which the file does not state."""
    if any(place % (2 * count) == 0 and place % (4 * count) for place in places):
        return 2  # something lies between two 32-bit samples
    words = np.frombuffer(data, "<i2", len(data) // (4 * count) * 2 * count).reshape(-1, count, 2)
    # The upper half of a 32-bit value hardly moves, while 16-bit neighbours move alike.
    low, high = np.abs(np.diff(words.astype(float), axis=0)).sum(axis=(0, 1))
    is_small = (words[..., 1] == words[..., 0] >> 15).all()
    return 4 if is_small or low > 30 * high else 2
