"""One window of signal, as the guards and a controller see it."""

import msgspec

from myoctl.base.arrays import Bools, Floats


class Frame(msgspec.Struct, gc=False):
    """Its arrays are valid until the next window. The guards amend it before a controller looks."""

    raw: Floats  # (channels, samples), as they came
    window: Floats  # the same, filtered and free of hum; zero on flat and railed channels
    features: Floats  # (features,). Those that touch a bad channel mean nothing
    amplitudes: Floats  # (channels,) MAVs; zero on bad channels
    bad: Bools | None  # the channels to leave out; None if all are good
    faults: dict[str, list[int]]  # as a decision gives them
    effort: float = 0.0  # the mean of the amplitudes, so losing a channel never speeds a limb up
    readable: bool = True  # are enough channels left to show it to a controller?
    usable: bool = True  # is it muscle? If not, whatever the controller makes of it moves nothing
    trusted: bool = True  # is it free of doubt, so that a controller may learn from it?

    def leave_out(self, channels: Bools) -> None:
        self.bad = channels if self.bad is None else self.bad | channels
        self.amplitudes = self.amplitudes * ~channels
