"""The client's end of the black box: its pieces as a recording, labelled by what was published."""

import base64
from contextlib import closing
from dataclasses import dataclass
from itertools import groupby, islice
from pathlib import Path

import msgspec
import numpy as np

from myoctl.daemon import control
from myoctl.daemon.black_box import Piece, unpack
from myoctl.drivers.base import Stream
from myoctl.messages.decision import Decision
from myoctl.messages.faults import name_faults
from myoctl.recordings.recording import Recording, Span

HEADER_RANGE = -9_999_999, 99_999_999  # what the eight characters of a BDF's limits can hold


@dataclass(frozen=True)
class Snapshot:
    recording: Recording  # a span of no length is a note
    decisions: list[Decision]  # `sample` counts from the recording's start
    motions: list[Span]


def fetch(path: Path, last_s: float | None = None) -> Snapshot:
    with closing(control.replies(path, control.Request("snapshot"), patience=10)) as replies:
        head = next(replies)
        received = list(islice(replies, head["pieces"]))
    seconds = min(head["seconds"], last_s or head["seconds"])
    stream, pieces = msgspec.convert(head["stream"], Stream), msgspec.convert(received, list[Piece])
    return assemble(stream, pieces, seconds)


def fetch_model(path: Path) -> bytes:
    return base64.b64decode(control.ask(path, "model")["data"])


def assemble(stream: Stream, pieces: list[Piece], seconds: float) -> Snapshot:
    samples = np.concatenate([unpack(piece) for piece in pieces if piece.counts])
    samples = samples[-max(round(seconds * stream.rate), 1) :].clip(*HEADER_RANGE)
    length = len(samples)
    start = pieces[-1].start - length
    published = [Decision.from_json(line) for each in pieces for line in each.messages.splitlines()]
    for decision in published:
        decision.sample -= start
    decisions = [decision for decision in published if decision.sample > 0]
    # The order that was in force at the first sample labels the start.
    in_force = [decision for decision in published if decision.sample <= 0][-1:] + decisions
    orders = _runs([(each.sample, each.label) for each in in_force], length)
    recording = Recording(
        samples=samples,
        rate=stream.rate,
        channels=stream.channels,
        unit=stream.unit,
        spans=[*orders, *_notes(in_force, length)],
        gaps=[gap - start for each in pieces for gap in each.gaps if 0 < gap - start < length],
        simulated=stream.simulated,
    )
    moves = [(each.sample, each.label if each.speed else None) for each in in_force]
    return Snapshot(recording, decisions, _runs(moves, length))


def _runs(labels: list[tuple[int, str | None]], length: int) -> list[Span]:
    """Each label holds from its sample until another, whose window is no part of it."""
    starts = [next(run) for _, run in groupby(labels, key=lambda each: each[1])]
    stops = [*(sample - 1 for sample, _ in starts[1:]), length]
    return [
        Span(max(start, 0), stop, label)
        for (start, label), stop in zip(starts, stops, strict=False)
        if label and stop > max(start, 0)
    ]


def _notes(decisions: list[Decision], length: int) -> list[Span]:
    """One at each change of model, and of state or faults. `ok` and `uncertain` count as one."""
    notes, before = [], ["", ""]
    for decision in decisions:
        state = "running" if decision.state in ("ok", "uncertain") else decision.state
        faults = f": {name_faults(decision.faults)}" if decision.faults else ""
        now = [decision.model and f"(model {decision.model})", f"({state}{faults})"]
        at = min(max(decision.sample, 0), length - 1)
        notes += [Span(at, at, text) for text, old in zip(now, before, strict=True) if text != old]
        before = now
    return notes
