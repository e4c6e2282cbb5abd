"""An emulator of the Myo's dongle, and of the bands in its range."""

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.emulators.amplifier import Amplifier, quantise

ADDRESS = "C2:52:F5:37:29:5D"
MYO_ADVERT = bytes.fromhex("020106" + "11064248124a7f2c4847b9de04a9010006d5")
OTHER_ADVERT = bytes.fromhex("020106" + "03030d18")  # a pulse monitor
OK, WRONG_STATE, NOT_CONNECTED = b"\0\0", b"\x81\1", b"\x86\1"
LINK = b"\1"  # not 0, so that a host must use the number that it is given


def _reply(command: bytes, payload: bytes) -> bytes:
    return bytes([0, len(payload)]) + command[2:4] + payload


def _event(group: int, number: int, payload: bytes) -> bytes:
    return bytes([0x80, len(payload), group, number]) + payload


def _value(handle: int, kind: int, value: bytes) -> bytes:
    return _event(4, 5, LINK + bytes([handle, 0, kind, len(value)]) + value)


def _on_air(address: str) -> bytes:
    return int(address.replace(":", ""), 16).to_bytes(6, "little")


class Myo(Amplifier):
    """A signal's values are taken as counts. `bands` lists the addresses in range."""

    end = "serial"
    arm_gain = 1 / 6

    def power_on(self) -> None:
        self.rate, self.channels = 200, 8
        self.band: str | None = None  # the one that is connected
        self.modes, self.sleeps, self.leaving = bytes(3), True, False
        self._scanning = False
        self._subscribed: set[int] = set()
        self._rows: dict[int, bytes] = {}

    def obey(self) -> bytes:
        replies = b""
        while len(self.inbox) >= 4 and (command := self.take(4 + self.inbox[1])):
            replies += self._answer(command, command[4:])
        return replies

    def _answer(self, command: bytes, payload: bytes) -> bytes:
        bands = self.settings.get("bands", [self.settings["band"] or ADDRESS])
        linked = self.band is not None and payload[:1] == LINK
        match command[2], command[3]:
            case 6, 4:
                was_scanning, self._scanning = self._scanning, False
                return _reply(command, OK if was_scanning else WRONG_STATE)
            case 6, 2:
                self._scanning = True
                adverts = [("00:11:22:33:44:55", OTHER_ADVERT), *((b, MYO_ADVERT) for b in bands)]
                return _reply(command, OK) + b"".join(
                    _event(6, 0, b"\xc4\0" + _on_air(band) + bytes([0, 255, len(data)]) + data)
                    for band, data in adverts * 2
                )
            case 6, 3 if self._scanning:
                return _reply(command, WRONG_STATE + b"\0")
            case 6, 3:
                self.band = next((band for band in bands if _on_air(band) == payload[:6]), None)
                status = _event(3, 0, LINK + b"\5" + payload[:7] + payload[9:] + b"\xff")
                return _reply(command, OK + LINK) + status * bool(self.band)
            case 3, 0 if linked:
                return _reply(command, LINK + OK) + self._drop(b"\x16\2")
            case 4, 4 if linked:
                firmware = np.array([self.settings.get("firmware", 1), 5, 1970, 2], "<u2")
                value = firmware.tobytes() if payload[1] == 0x17 else b"Myo"
                return _reply(command, LINK + OK) + _value(payload[1], 0, value)
            case 4, 5 if linked:
                self._write(payload[1], payload[4:])
                return _reply(command, LINK + OK) + _event(4, 1, LINK + OK + payload[1:3])
        return _reply(command, payload[:1] + NOT_CONNECTED)

    def _write(self, handle: int, value: bytes) -> None:
        if handle == 0x19 and value[:2] == b"\1\3":
            self.modes = value[2:]
        elif handle == 0x19 and value[:2] == b"\x09\1":
            self.sleeps = value[2:] == b"\0"
        elif value == b"\1\0":
            self._subscribed.add(handle - 1)
        self.streaming = self.modes[:1] in (b"\2", b"\3")

    def _drop(self, reason: bytes) -> bytes:
        self.band, self.streaming, self.leaving, self._subscribed = None, False, False, set()
        return _event(3, 4, LINK + reason)

    def encode(self, microvolts: Floats) -> bytes:
        """Set `leaving`, and the band goes out of range."""
        if self.leaving:
            return self._drop(b"\x08\2")
        data = b""
        for number, row in enumerate(quantise(microvolts, 1, 8).astype(np.int8), self.row):
            earlier, self._rows = self._rows.get(number - 1), {number: row.tobytes()}
            handle = 0x2B + 3 * (number // 2 % 4)
            if number % 2 and earlier and handle in self._subscribed:
                data += _value(handle, 1, earlier + row.tobytes())
            if number % 20 == 19:
                data += _value(0x11, 1, b"\x5a")  # the battery's charge, between the samples
        return data
