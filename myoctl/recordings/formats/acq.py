"""BIOPAC's AcqKnowledge files, through bioread."""

import io
import logging
import math
import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from myoctl.recordings.libraries import using
from myoctl.recordings.options import ReadOptions, check_expansion, check_size, choose_rate
from myoctl.recordings.recording import Marker, Recording
from myoctl.recordings.roles import Channel
from myoctl.recordings.signals import pick

REVISIONS = range(30, 300)
MOST_READS = 100_000  # of headers, a few for each marker
LONGEST_PATTERN = 10_000_000  # of interleaved samples, which bioread lays out in memory


def recognises(head: bytes, path: Path) -> bool:
    """It has no mark, but opens with its revision, its header's length and its channels."""
    starts = (struct.unpack_from(order + "2xiih", head) for order in "<>" if len(head) > 12)
    return any(
        revision in REVISIONS and 100 < length < 1e6 and channels > 0
        for revision, length, channels in starts
    )


class _Metered(io.BufferedReader):
    """False lengths can send bioread round the same bytes for ever, or ask for gigabytes."""

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path))
        self._size = path.stat().st_size
        self._reads, self._bytes = min(MOST_READS, 200 + self._size // 8), 8 * self._size + 10**6

    @property
    def within_budget(self) -> bool:
        return min(self._reads, self._bytes) >= 0

    def read(self, size: int | None = -1, /) -> bytes:
        data = super().read(min(size or 0, self._size))
        self._reads, self._bytes = self._reads - 1, self._bytes - len(data)
        if not self.within_budget:
            raise ValueError("its headers do not end")
        return data


@contextmanager
def _silenced() -> Iterator[None]:
    logger = logging.getLogger("bioread")
    logger.disabled = True
    try:
        yield
    finally:
        logger.disabled = False


def read(path: Path, options: ReadOptions) -> Recording:
    with using("bioread", path, "BIOPAC .acq") as bioread, _silenced():
        with _Metered(path) as file:
            _check_claims(bioread.reader.Reader.read_headers(file), file, path)
        with path.open("rb") as plain:
            data = bioread.reader.Reader.read(plain).datafile
        channels = [
            Channel(
                each.name.partition("\0")[0].strip() or f"ch{k}",
                each.units.partition("\0")[0],
                partial(getattr, each, "data"),
                rate=float(f"{each.samples_per_second:.9g}"),
            )
            for k, each in enumerate(data.channels, 1)
        ]
        signals = pick(channels, path, options)
        scale = (signals.rate or 0) / data.samples_per_second
        markers, gaps = [], set()
        for event in data.event_markers:
            at, text = round(event.sample_index * scale), event.text.partition("\0")[0].strip()
            if event.type_code == "apnd" or re.match(r"Segment \d", text):  # the recorder restarts
                gaps.add(at)
            else:
                markers.append(Marker(at, text or event.type))
        length = min(
            len(channel.load()) for channel in signals.kept if channel.rate == signals.rate
        )
        return signals.recording(
            choose_rate(path, signals.rate, options),
            markers=sorted(markers, key=lambda marker: marker.sample) or signals.triggers(),
            gaps=sorted(gap for gap in gaps if 0 < gap < length),
            format="BIOPAC .acq",
        )


def _check_claims(reader: Any, file: _Metered, path: Path) -> None:
    if reader.datafile is None or reader.event_markers is None or not file.within_budget:
        raise ValueError("its headers are cut short, or do not fit one another")
    channels = reader.datafile.channels
    counts, dividers = zip(*((c.point_count, c.frequency_divider) for c in channels), strict=True)
    if min(counts) < 0 or min(dividers) < 1 or math.lcm(*dividers) * len(counts) > LONGEST_PATTERN:
        raise ValueError("its sizes are impossible")
    check_size(path, max(counts), len(counts))
    if not reader.is_compressed:
        if reader.data_start_offset + reader.data_length > path.stat().st_size:
            raise ValueError("cut short: it claims more samples than it holds")
        return
    check_expansion(path, sum(channel.data_length for channel in channels))
    for channel, header in zip(channels, reader.channel_compression_headers, strict=True):
        file.seek(header.compressed_data_offset)
        stream = zlib.decompressobj()
        stream.decompress(file.read(header.compressed_data_len), channel.data_length + 64)
        if not stream.eof:
            raise ValueError("a compressed channel does not end where it claims to")
