"""Any numeric stream of the Lab Streaming Layer."""

import math
import platform
from typing import Annotated, Any

import numpy as np
from msgspec import Meta

from myoctl.base.errors import InputError
from myoctl.base.wording import Option, Remedy
from myoctl.drivers.base import LARGE_BUFFER, Block, Driver, LinkError, Profile, Stream
from myoctl.recordings.units import microvolts_per

FIND_S, OPEN_S = 0.6, 3.0
BACKLOG_S = 2  # liblsl would keep six minutes, and a slow reader would lag by that much
MAX_ROWS = 8192


class LslProfile(Profile, frozen=True):
    microvolts_per_count: Annotated[float, Meta(gt=0)] | None = None


class Lsl(Driver[LslProfile]):
    buffer_values = LARGE_BUFFER
    profile_type = LslProfile
    usage = "STREAM_NAME, or type=EMG"
    _inlet: Any = None

    @classmethod
    def missing(cls) -> str | None:
        try:
            import pylsl  # noqa: F401
        except ImportError:
            return "LSL needs pylsl: pip install pylsl"
        except (RuntimeError, OSError):
            return (
                f"pylsl has no liblsl for {platform.machine()}: pip install --no-deps mne-lsl, and "
                "set PYLSL_LIB to the liblsl.so in its mne_lsl/lsl/lib folder"
            )
        return None

    def _open(self) -> Stream:
        import pylsl

        found = self._find()
        rate = found.nominal_srate() or self.expected.rate
        if not rate:
            raise InputError(
                f"The LSL stream {self.address!r} states no rate."
                + Remedy("Give it with " + Option("rate"))
            )
        # In seconds; but for a stream that states no rate, in hundreds of samples.
        backlog = BACKLOG_S if found.nominal_srate() else math.ceil(BACKLOG_S * rate / 100)
        # With `recover`, a dead source would look like a silent one for ever.
        self._inlet = pylsl.StreamInlet(found, max_buflen=backlog, recover=False)
        try:
            info = self._inlet.info(OPEN_S)  # or the first pull would fetch it, with no time limit
            self._inlet.open_stream(OPEN_S)
        except RuntimeError:
            raise LinkError(
                f"The LSL stream {self.address!r} does not answer. Restart it."
            ) from None

        names, scales = [], []
        channel = info.desc().child("channels").child("channel")
        for number in range(1, info.channel_count() + 1):
            names.append(channel.child_value("label") or f"Channel {number}")
            unit = channel.child_value("unit")
            scales.append(self.profile.microvolts_per_count or microvolts_per(unit))
            channel = channel.next_sibling("channel")
        self._scales = np.array([scale or 1.0 for scale in scales])
        unit = "uV" if any(scales) else ""
        return Stream(rate, names, unit, rate_is_assumed=not info.nominal_srate())

    def _find(self) -> Any:
        import pylsl

        streams = [
            s for s in pylsl.resolve_streams(FIND_S) if s.channel_format() != pylsl.cf_string
        ]
        kind = self.address.removeprefix("type=").lower()
        matches = [stream for stream in streams if stream.name() == self.address]
        matches = matches or [stream for stream in streams if stream.type().lower() == kind]
        if len({stream.uid() for stream in matches}) == 1:
            return matches[0]
        seen = ", ".join(f"{s.name()!r} ({s.type()})" for s in matches or streams) or "none"
        if matches:  # the wrong one would be somebody else's arm
            raise LinkError(f"Several LSL streams match {self.address!r}: {seen}. Name just one.")
        raise LinkError(
            f"No numeric LSL stream has the name or type {self.address!r}. Found: {seen}. Start "
            "its source, or name one of those."
        )

    def _read(self, timeout: float) -> Block | None:
        try:  # pull_chunk alone would wait out its whole timeout
            first, _ = self._inlet.pull_sample(timeout)
            if first is None:
                return None
            others, _ = self._inlet.pull_chunk(0.0, MAX_ROWS)
        except RuntimeError:
            raise LinkError(f"The LSL stream {self.address!r} has gone. Restart it.") from None
        return Block(np.array([first, *others], dtype=np.float64) * self._scales)

    def _close(self) -> None:
        if self._inlet is not None:
            self._inlet.close_stream()
        self._inlet = None
