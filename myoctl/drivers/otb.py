"""OT Bioelettronica: Sessantaquattro(+), Muovi(+) and Quattrocento."""

from collections.abc import Sequence
from typing import Annotated, Literal

from msgspec import Meta

from myoctl.base.errors import InputError
from myoctl.drivers import links
from myoctl.drivers.base import LARGE_BUFFER, Block, Expected, P, Profile, Stream, numbered
from myoctl.drivers.packets import CountedRows, signed_big_endian
from myoctl.drivers.wire import WireDriver

WIRELESS_UV = 4.8e6 / 2**24  # a count at gain code 0, the only one on which the sources agree
QUATTROCENTO_UV = 5e6 / 2**16 / 150
DIAL_HINT = "Switch the device on, join its network, and give this machine's address there."


def crc8(data: bytes) -> int:
    """CRC-8/MAXIM."""
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x8C if crc & 1 else 0)
    return crc


class WirelessParser:
    """Big-endian rows: the bio channels, some others, and the counter last."""

    def __init__(self, channels: int, extras: Sequence[int], width: int) -> None:
        self._channels, self._width = channels, width
        self._rows = CountedRows([(channels + extra) * width for extra in extras], 2, True)

    def feed(self, data: bytes) -> list[Block]:
        bio = slice(self._channels * self._width)
        return [
            Block(
                signed_big_endian(run.frames[:, bio], self._width) * WIRELESS_UV, run.lost, run.gap
            )
            for run in self._rows.feed(data)
        ]


class QuattrocentoParser:
    """Little-endian rows: the bio channels, 16 auxiliary, and 8 that begin with the counter."""

    def __init__(self, channels: int) -> None:
        self._channels = channels
        self._rows = CountedRows([2 * (channels + 24)], 16, False)

    def feed(self, data: bytes) -> list[Block]:
        return [
            Block(run.frames.view("<i2")[:, : self._channels] * QUATTROCENTO_UV, run.lost, run.gap)
            for run in self._rows.feed(data)
        ]


class OtbDriver(WireDriver[P]):
    buffer_values = LARGE_BUFFER
    port: int

    def __init__(self, profile: P, address: str, expected: Expected) -> None:
        super().__init__(profile, address, expected)
        self._host, self._port = links.host_and_port(self.address, self.port)

    def _rate(self, setting: int | None, rates: Sequence[int], usual: int) -> int:
        """The profile's, or else the model's."""
        rate = setting or self.expected.rate or usual
        if rate not in rates:
            raise InputError(
                f"{rate:g} Hz is asked for, but this amplifier offers "
                f"{', '.join(map(str, rates))} Hz. Train on a recording from this device."
            )
        return int(rate)

    def _width(self, setting: int | None, counts: Sequence[int]) -> int:
        """The profile's number of channels, or else the fewest that hold the model's."""
        needed = self.expected.channels
        return setting or next((count for count in counts if count >= needed), counts[-1])

    def _advice(self) -> str:
        return "No sample counter is where this profile expects it: check the amplifier's model."


class SessantaquattroProfile(Profile, frozen=True):
    rate_hz: Literal[500, 1000, 2000, 4000] | None = None
    channels: Literal[4, 8, 16, 32, 64] | None = None
    mode: Literal["monopolar", "bipolar", "differential"] = "monopolar"
    bits: Literal[16, 24] = 16
    highpass: bool = True
    extra_values: Annotated[int, Meta(ge=2, le=32)] = 4


def sessantaquattro_command(profile: SessantaquattroProfile, rate: int, inputs: int) -> int:
    """The settings word, without its GO bit."""
    return (
        [500, 1000, 2000, 4000].index(rate) << 13
        | [8, 16, 32, 64].index(inputs) << 11
        | ["monopolar", "bipolar", "differential"].index(profile.mode) << 8
        | (profile.bits == 24) << 7
        | profile.highpass << 6
    )


def _check_settings(profile: SessantaquattroProfile, rate: int, inputs: int) -> None:
    """The amplifier reports no error, and these it does not keep."""
    if profile.bits == 24 and rate > 1000:
        raise InputError(
            f"A Sessantaquattro gives 24 bits at up to 1000 Hz, not at {rate}. Lower the rate, or "
            "set bits = 16 in the profile."
        )
    if rate == 4000 and inputs == 64:
        raise InputError(
            "A Sessantaquattro cannot read all 64 inputs at 4000 Hz. Use fewer, or a lower rate."
        )
    if (profile.mode, inputs, rate, profile.highpass) == ("differential", 64, 2000, True):
        raise InputError(
            "With 64 channels, 16 bits, the high-pass and 2000 Hz, a Sessantaquattro sends "
            "monopolar signals even in differential mode. Change one of those in the profile."
        )


class Sessantaquattro(OtbDriver[SessantaquattroProfile]):
    profile_type = SessantaquattroProfile
    usage = "LISTEN_HOST[:PORT], this machine's address on the device's network"
    port = 45_454

    def _open(self) -> Stream:
        profile = self.profile
        rate = self._rate(
            profile.rate_hz, [500, 1000, 2000, 4000], 1000 if profile.bits == 24 else 2000
        )
        inputs_each = 2 if profile.mode == "bipolar" else 1
        counts = [inputs // inputs_each for inputs in (8, 16, 32, 64)]
        channels = self._width(profile.channels, counts)
        if channels not in counts:
            raise InputError(f"In {profile.mode} mode, channels must be one of {counts}.")
        _check_settings(profile, rate, channels * inputs_each)
        word = sessantaquattro_command(profile, rate, channels * inputs_each)
        # The vendor's documents disagree on the length of a row, so the counter settles it.
        extras = list(dict.fromkeys([profile.extra_values, 4, 6, 8]))
        self._parser = WirelessParser(channels, extras, profile.bits // 8)
        self._link = links.accept(self._host, self._port, DIAL_HINT)
        self._stop = word.to_bytes(2)
        self._link.send((word | 1).to_bytes(2))
        return Stream(rate, numbered(channels), "uV", WIRELESS_UV, counts_losses=True)


class MuoviProfile(Profile, frozen=True):
    channels: Literal[32, 64] = 32
    signal: Literal["emg", "eeg"] = "emg"


class Muovi(OtbDriver[MuoviProfile]):
    profile_type = MuoviProfile
    usage = Sessantaquattro.usage
    port = 54_321

    def _open(self) -> Stream:
        emg, channels = self.profile.signal == "emg", self.profile.channels
        self._parser = WirelessParser(channels, [6], 2 if emg else 3)
        self._link = links.accept(self._host, self._port, DIAL_HINT)
        self._stop = bytes([8 * emg])
        self._link.send(bytes([8 * emg + 1]))
        names = numbered(channels, self.profile.signal.upper())
        return Stream(2000 if emg else 500, names, "uV", WIRELESS_UV, counts_losses=True)


class QuattrocentoProfile(Profile, frozen=True):
    rate_hz: Literal[512, 2048, 5120, 10240] | None = None
    channels: Literal[96, 192, 288, 384] | None = None
    mode: Literal["monopolar", "differential", "bipolar"] = "monopolar"
    highpass_hz: Literal[0, 10, 100, 200] = 10  # 0 is the lowest, under 1 Hz
    lowpass_hz: Literal[130, 500, 900, 4400] = 500
    decimator: bool = True


def quattrocento_command(profile: QuattrocentoProfile, rate: int, channels: int, go: bool) -> bytes:
    acquisition = profile.decimator << 6 | [512, 2048, 5120, 10240].index(rate) << 3
    acquisition |= (channels // 96 - 1) << 1 | 1
    filters = (
        [0, 10, 100, 200].index(profile.highpass_hz) << 4
        | [130, 500, 900, 4400].index(profile.lowpass_hz) << 2
        | ["monopolar", "differential", "bipolar"].index(profile.mode)
    )
    command = bytes([0x80 | acquisition * go, 0, 0] + [0, 0, filters] * 12)
    return command + bytes([crc8(command)])


class Quattrocento(OtbDriver[QuattrocentoProfile]):
    profile_type = QuattrocentoProfile
    usage = "HOST[:PORT], the amplifier's address (169.254.1.10 from the factory)"
    port = 23_456

    def _open(self) -> Stream:
        profile = self.profile
        rate = self._rate(profile.rate_hz, [512, 2048, 5120, 10240], 2048)
        channels = self._width(profile.channels, [96, 192, 288, 384])
        self._parser = QuattrocentoParser(channels)
        self._link = links.connect(self._host, self._port, "Check its address and its cable.")
        self._stop = quattrocento_command(profile, rate, channels, go=False)
        self._link.send(quattrocento_command(profile, rate, channels, go=True))
        groups = range(1, channels // 96 + 1)
        names = [f"IN{n} {c + 1}" for n in range(1, 2 * len(groups) + 1) for c in range(16)]
        names += [f"MULTI{n} {c + 1}" for n in groups for c in range(64)]
        return Stream(rate, names, "uV", QUATTROCENTO_UV, counts_losses=True)
