"""A recording, played in real time."""

from pathlib import Path

from msgspec.structs import replace

from myoctl.drivers.base import Block, Driver, EndOfStream, Expected, Profile, Stream
from myoctl.emulators.pacing import Pacer
from myoctl.recordings.options import ReadOptions
from myoctl.recordings.read import read

BLOCK_MS = 10


class ReplayProfile(Profile, frozen=True):
    file: ReadOptions = ReadOptions()


class Replay(Driver[ReplayProfile]):
    profile_type = ReplayProfile
    usage = "FILE, as in replay:day2.edf"

    def __init__(self, profile: ReplayProfile, address: str, expected: Expected) -> None:
        super().__init__(profile, address, expected)
        self._recording = read(
            Path(self.address), replace(profile.file, assumed_rate=expected.rate)
        )

    def _open(self) -> Stream:
        recording = self._recording
        self._pacer = Pacer(recording.rate, BLOCK_MS)
        self._position = self._due = 0
        return Stream(recording.rate, recording.channels, recording.unit)

    def _read(self, timeout: float) -> Block | None:
        samples, gaps, start = self._recording.samples, self._recording.gaps, self._position
        if start >= len(samples):
            raise EndOfStream
        if self._due == start:
            self._due += self._pacer.wait(timeout)
        self._position = min([self._due, *(gap for gap in gaps if gap > start)])
        if self._position == start:
            return None
        return Block(samples[start : self._position], gap=start in gaps)
