"""The simulated arm, going through its gestures in real time."""

from typing import Annotated

from msgspec import Meta

from myoctl.base.errors import InputError
from myoctl.drivers.base import LARGE_BUFFER, Block, Driver, Expected, Profile, Stream
from myoctl.simulation.arm import Arm, Routine
from myoctl.simulation.pacing import Pacer

BLOCK_MS = 10


class SimProfile(Profile, frozen=True):
    rate_hz: Annotated[float, Meta(ge=100, le=10_240)] | None = None
    channels: Annotated[int, Meta(ge=1, le=256)] | None = None
    seed: Annotated[int, Meta(ge=0)] = 0
    mains_hz: Annotated[float, Meta(gt=0)] = 50.0


class Sim(Driver[SimProfile]):
    buffer_values = LARGE_BUFFER
    profile_type = SimProfile
    usage = "[DAY]"
    needs_address = False

    def __init__(self, profile: SimProfile, address: str, expected: Expected) -> None:
        super().__init__(profile, address, expected)
        if self.address and not (self.address.isdecimal() and int(self.address) >= 1):
            raise InputError(f"sim:{self.address} names no day. Give a number from 1, as in sim:2.")

    def _open(self) -> Stream:
        profile, expected = self.profile, self.expected
        arm = Arm(
            profile.channels or expected.channels or 8,
            profile.rate_hz or expected.rate or 1000.0,
            seed=profile.seed,
            day=int(self.address or 1),
            mains_hz=profile.mains_hz,
        )
        self._routine = Routine(arm)
        self._pacer = Pacer(arm.rate, BLOCK_MS)
        return Stream(arm.rate, arm.channels, "uV", simulated=True)

    def cue(self, gesture: str | None) -> None:
        if self.stream:
            self._routine.cue(gesture)

    def _read(self, timeout: float) -> Block:
        return Block(self._routine.read(self._pacer.wait(timeout)))
