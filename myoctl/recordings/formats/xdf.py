"""XDF, as LabRecorder writes it, through pyxdf."""

import io
import logging
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.base.errors import InputError, suggest
from myoctl.base.wording import Option, Remedy
from myoctl.recordings.damage import refusing_damage
from myoctl.recordings.labels import code_text, markers_of_trigger, spans_of_column
from myoctl.recordings.options import ReadOptions, check_size, choose_rate
from myoctl.recordings.recording import Marker, Recording
from myoctl.recordings.roles import TRIGGER
from myoctl.recordings.signals import keep_signals

log = logging.getLogger(__name__)
MAGIC, BOUNDARY = b"XDF:", bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
STREAM_HEADER, SAMPLES = 2, 3
SHORTEST_GAP_S = 0.05  # less cannot be told from the jitter of time stamps


@dataclass
class _Stream:
    number: int
    name: str
    type: str
    rate: float  # 0 if irregular
    is_text: bool
    channels: list[str]
    units: list[str]
    length: int = 0

    @property
    def is_markers(self) -> bool:
        few = len(self.channels) == 1
        return self.is_text or bool(TRIGGER.fullmatch(self.type)) or (few and not self.rate)


def recognises(head: bytes, path: Path) -> bool:
    return head.startswith(MAGIC)


def read(path: Path, options: ReadOptions) -> Recording:
    with refusing_damage(path, "XDF", ElementTree.ParseError):
        data = path.read_bytes()
        streams, whole = _survey(data, path)
        inferred: list[str] = []
        signal = _pick_signal(streams, path, options, inferred)
        check_size(path, signal.length, len(signal.channels))
        rate = choose_rate(path, signal.rate or None, options)
        sources, column = _pick_labels(streams, signal, path, options, inferred)
        loaded = _load(data[:whole], [signal, *sources], path)
        samples, stamps = loaded[signal.number]
        if not np.isfinite(stamps).all():
            raise ValueError(f"{signal.name} has impossible time stamps")
        gaps = _gaps(stamps, rate)
        times = _even_times(stamps, gaps)
        measured = 1 / np.median(np.diff(times)) if len(times) > 10 * rate > 1 else rate
        if abs(measured - rate) > 0.02 * rate:
            log.warning("%s: the time stamps give %.5g Hz, not %g Hz.", path, measured, rate)
        events = sorted(event for s in sources for event in _events(s, *loaded[s.number]))
        kept = [k for k in range(len(signal.channels)) if k != column]
        stored = Recording(
            samples=samples if column is None else samples[:, kept],
            rate=rate,
            channels=[signal.channels[k] for k in kept],
            spans=[] if column is None else spans_of_column(samples[:, column]),
            markers=_place(events, times, rate),
            gaps=gaps,
            format="XDF",
            left_out=[f"stream {s.name}" for s in streams if s not in (signal, *sources)],
            inferred=inferred,
        )
        return keep_signals(stored, [signal.units[k] for k in kept], path, options)


def _count(data: bytes, at: int) -> tuple[int, int]:
    """A number that states its own width, and where it ends."""
    if data[at] not in (1, 4, 8):
        raise ValueError(f"there is no length at byte {at:,}")
    end = at + 1 + data[at]
    return int.from_bytes(data[at + 1 : end], "little"), end


def _survey(data: bytes, path: Path) -> tuple[list[_Stream], int]:
    """The streams with samples, and where the whole chunks end. pyxdf would trust any size."""
    streams: dict[int, _Stream] = {}
    at = len(MAGIC)
    while at < len(data):
        size, start = _count(data, at)
        if start + size > len(data):
            if data.find(BOUNDARY, start + 3) >= 0 or data.endswith(b"</info>"):
                raise ValueError(f"the chunk at byte {at:,} claims more than the file holds")
            log.warning("%s is cut off in its last chunk. Using those that are whole.", path)
            break
        tag, number = struct.unpack("<HI", data[start : start + min(size, 6)].ljust(6, b"\0"))
        if tag == STREAM_HEADER:
            streams[number] = _stream(number, data[start + 6 : start + size], path)
        elif tag == SAMPLES:
            length, _ = _count(data, start + 6)
            if number not in streams or length * (len(streams[number].channels) + 1) > size:
                raise ValueError(f"the chunk at byte {at:,} does not fit its stream")
            streams[number].length += length
        at = start + size
    return [stream for stream in streams.values() if stream.length], at


def _stream(number: int, xml: bytes, path: Path) -> _Stream:
    if b"<!ENTITY" in xml:
        raise ValueError("a stream's header defines entities")
    info = ElementTree.fromstring(xml.decode("utf-8", "replace"))
    count = int(info.findtext("channel_count", ""))
    check_size(path, 0, count)
    described = info.findall("desc/channels/channel")
    if len(described) != count:
        described = [ElementTree.Element("channel")] * count
    return _Stream(
        number,
        name=info.findtext("name", "").strip(),
        type=info.findtext("type", "").strip(),
        rate=float(info.findtext("nominal_srate", "")),
        is_text=info.findtext("channel_format") == "string",
        channels=[c.findtext("label", "").strip() or f"ch{k}" for k, c in enumerate(described, 1)],
        units=[channel.findtext("unit", "") for channel in described],
    )


def _pick_signal(
    streams: list[_Stream], path: Path, options: ReadOptions, inferred: list[str]
) -> _Stream:
    numeric = [stream for stream in streams if not stream.is_text]
    if options.stream:
        wanted = options.stream.casefold()
        found = [s for s in numeric if wanted == s.name.casefold()] or [
            s for s in numeric if wanted in (s.type.casefold(), str(s.number))
        ]
        if numeric and not found:
            raise InputError(
                f"{path} has no signal stream {options.stream!r} for "
                + Option("stream")
                + ". "
                + suggest(options.stream, [stream.name for stream in numeric])
            )
    else:
        signals = [stream for stream in numeric if not stream.is_markers]
        found = [stream for stream in signals if stream.type.upper() == "EMG"] or signals
        if len(found) == 1 < len(signals):
            inferred.append(
                f"{found[0].name} is the one EMG stream; {Option('stream')} picks another."
            )
    if not found:
        raise InputError(f"{path} holds no stream of signals. Record it again with one selected.")
    if len(found) > 1:
        listed = ", ".join(f"{s.number}: {s.name} ({len(s.channels)} channels)" for s in found)
        raise InputError(
            f"{path} holds several streams ({listed})."
            + Remedy("Pick one by name or number with " + Option("stream"))
        )
    return found[0]


def _pick_labels(
    streams: list[_Stream], signal: _Stream, path: Path, options: ReadOptions, inferred: list[str]
) -> tuple[list[_Stream], int | None]:
    """The marker streams, or else the signal's channel that holds the labels."""
    sources = [stream for stream in streams if stream.is_markers and stream is not signal]
    if options.label_column is None:
        if len(sources) > 1:
            names = ", ".join(stream.name for stream in sources)
            inferred.append(
                f"The markers of {names} are merged; {Option('label-column')} picks one stream."
            )
        return sources, None
    choice = str(options.label_column)
    if (named := [s for s in sources if s.name == choice]) or choice.lower() == "none":
        return named, None
    for column, name in enumerate(signal.channels):
        if choice in (name, str(column + 1)):
            return [], column
    raise InputError(
        f"{path} has no marker stream or channel {choice!r} for "
        + Option("label-column")
        + ". "
        + suggest(choice, [*(stream.name for stream in sources), *signal.channels, "none"])
    )


@contextmanager
def _complaints() -> Iterator[list[str]]:
    """pyxdf logs damage and carries on without the samples, which would hide a gap."""
    errors: list[str] = []

    def note(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            errors.append(record.getMessage().partition(", scanning")[0])
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(note)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield errors
    finally:
        logger.removeFilter(note)


def _load(data: bytes, streams: list[_Stream], path: Path) -> dict[int, tuple[Any, Floats]]:
    """The values of each stream, and their times on the recorder's clock."""
    try:
        import pyxdf
    except ImportError:
        raise InputError(
            f"{path} is in the format XDF, which needs pyxdf. Run: pip install pyxdf"
        ) from None
    with _complaints() as errors:
        try:
            loaded, _ = pyxdf.load_xdf(
                io.BytesIO(data), [stream.number for stream in streams], dejitter_timestamps=False
            )
        except MemoryError:
            raise
        except Exception as error:  # it has no error of its own
            raise ValueError(str(error)) from None
    if damage := [error for error in errors if "footer" not in error]:
        raise ValueError(damage[0])
    return {s["info"]["stream_id"]: (s["time_series"], s["time_stamps"]) for s in loaded}


def _gaps(stamps: Floats, rate: float) -> list[int]:
    """Where time jumps for good. Samples that only came late catch up, and make no gap."""
    lag = stamps - np.arange(len(stamps)) / rate
    least, around = max(SHORTEST_GAP_S, 0.75 / rate), max(round(min(rate, len(stamps))), 1)
    gaps = [0]
    for at in (np.flatnonzero(np.abs(np.diff(lag)) > least) + 1).tolist():
        before = lag[max(at - around, gaps[-1]) : at]
        if abs(lag[at : at + around].min() - before.min()) > least:
            gaps.append(at)
    return gaps[1:]


def _even_times(stamps: Floats, gaps: list[int]) -> Floats:
    """The stamps without their jitter: a straight line through each stretch."""
    times = stamps.copy()
    for start, stop in pairwise([0, *gaps, len(stamps)]):
        if stop - start > 1:
            index = np.arange(stop - start) - (stop - start - 1) / 2
            mean = stamps[start:stop].mean()
            slope = index @ (stamps[start:stop] - mean) / (index @ index)
            times[start:stop] = mean + slope * index
    return np.maximum.accumulate(times)


def _events(stream: _Stream, values: Any, stamps: Floats) -> list[tuple[float, str]]:
    if stream.rate and not stream.is_text:  # a trigger channel, sampled all the time
        return [(float(stamps[m.sample]), m.label) for m in markers_of_trigger(values[:, 0])]
    return [(float(at), code_text(row[0])) for at, row in zip(stamps, values, strict=True)]


def _place(events: list[tuple[float, str]], times: Floats, rate: float) -> list[Marker]:
    """Each on its nearest sample. Those that miss the samples keep their place, but label none."""
    markers: list[Marker] = []
    for (at, label), (following, _) in pairwise([*events, (np.inf, "")]):
        sample = int(np.searchsorted(times, at - 0.5 / rate))
        if sample == len(times):
            sample -= at < times[-1] + 1.5 / rate
        elif at < following <= times[sample] and times[sample] - at > 1 / rate:
            label = ""  # sent before the start or in a pause, and over by the next sample
        markers.append(Marker(sample, label))
    return markers
