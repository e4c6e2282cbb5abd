"""A recording, played in real time."""

from myoctl.drivers.base import Block, Driver, EndOfStream, Expected, Profile, Stream
from myoctl.emulators.pacing import Pacer
from myoctl.recordings.read import read_recording

BLOCK_MS = 10


class Replay(Driver[Profile]):
    usage = "FILE, as in replay:day2.edf"

    def __init__(self, profile: Profile, address: str, expected: Expected) -> None:
        super().__init__(profile, address, expected)
        self._recording = read_recording(self.address)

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
