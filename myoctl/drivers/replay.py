"""A recording, played in real time."""

import os
import tempfile
from pathlib import Path
from typing import IO

import msgspec
import numpy as np

from myoctl.base.errors import InputError
from myoctl.base.wording import Command
from myoctl.drivers.base import LARGE_BUFFER, Block, Driver, EndOfStream, Expected, Profile, Stream
from myoctl.model.compatibility import near_rate
from myoctl.recordings.options import GivenOptions, ReadOptions
from myoctl.simulation.pacing import Pacer

BLOCK_MS = 10


class ReplayProfile(Profile, frozen=True):
    file: GivenOptions = GivenOptions()


class _Spooled(msgspec.Struct, frozen=True):
    stream: Stream | None = None
    length: int = 0
    gaps: list[int] = []
    problem: str = ""


def _spool(path: Path, options: ReadOptions, file: IO[bytes]) -> _Spooled:
    """Write a recording's samples into `file`, as float64.

    A child process does it, so that the daemon holds neither the samples nor a reader's library.
    """
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        try:
            with os.fdopen(writing, "wb") as pipe:
                pipe.write(msgspec.json.encode(_read_into(path, options, file)))
        finally:
            os._exit(0)
    os.close(writing)
    with os.fdopen(reading, "rb") as pipe:
        answer = pipe.read()
    os.waitpid(child, 0)
    if not answer:
        raise RuntimeError(f"reading {path} failed; {Command('inspect')} on it says more")
    return msgspec.json.decode(answer, type=_Spooled)


def _read_into(path: Path, options: ReadOptions, file: IO[bytes]) -> _Spooled:
    from myoctl.recordings.read import read

    try:
        recording = read(path, options)
        file.write(np.ascontiguousarray(recording.samples, dtype=np.float64).data)
        file.flush()
    except InputError as error:
        return _Spooled(problem=str(error).encode(errors="replace").decode())
    except OSError as error:
        return _Spooled(problem=f"Cannot unpack {path}: {error.strerror}. Make room in TMPDIR.")
    rate = float(recording.rate)
    if recording.rate_inferred and near_rate(rate, options.assumed_rate or rate, inferred=True):
        rate = options.assumed_rate or rate  # a log's clock is no surer than the model
    stream = Stream(rate, recording.channels, recording.unit, simulated=recording.simulated)
    return _Spooled(stream, len(recording.samples), [int(gap) for gap in recording.gaps])


class Replay(Driver[ReplayProfile]):
    buffer_values = LARGE_BUFFER
    profile_type = ReplayProfile
    usage = "FILE, as in replay:day2.edf"

    def __init__(self, profile: ReplayProfile, address: str, expected: Expected) -> None:
        super().__init__(profile, address, expected)
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - it lasts as long as the driver
        options = ReadOptions(**msgspec.structs.asdict(profile.file), assumed_rate=expected.rate)
        self._recording = _spool(Path(self.address), options, self._file)
        if self._recording.problem:
            raise InputError(self._recording.problem)
        self._position = 0  # opened again, it goes on: the same samples twice are a frozen stream

    def _open(self) -> Stream:
        assert self._recording.stream
        self._pacer = Pacer(self._recording.stream.rate, BLOCK_MS)
        self._due = self._position
        return self._recording.stream

    def _read(self, timeout: float) -> Block | None:
        assert self.stream
        gaps, start, channels = self._recording.gaps, self._position, len(self.stream.channels)
        if start >= self._recording.length:
            self._position = 0
            raise EndOfStream
        if self._due == start:
            self._due += self._pacer.wait(timeout)
        self._position = min([self._due, *(gap for gap in gaps if gap > start)])
        if self._position == start:
            return None
        row = 8 * channels
        data = os.pread(self._file.fileno(), (self._position - start) * row, start * row)
        return Block(np.frombuffer(data).reshape(-1, channels), gap=start in gaps)
