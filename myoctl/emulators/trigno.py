"""An emulator of the Delsys Trigno Control Utility."""

import re

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.emulators.amplifier import Amplifier


class Trigno(Amplifier):
    end = "server"
    port = 50040
    data_port_offset = 3
    block_ms = 13.5

    def power_on(self) -> None:
        """Take the mode whose rate is nearest. A sensor is paired for each channel, and those in
        the slots `switched_off` send zeros."""
        self.channels = min(self.channels, 16)
        self._off = self.settings.get("switched_off", [])
        per_frame = max(round(self.rate * 0.0135), 1)
        self.rate = per_frame / 0.0135
        # Without upsampling, the older sensors' port has 26 rows a frame and the other 15.
        compatible = per_frame in (26 if self.settings.get("older_port") else 15, 27)
        self._replies = {
            "BACKWARDS COMPATIBILITY?": "YES" if compatible else "NO",
            "UPSAMPLING?": "UPSAMPLING ON" if per_frame == 27 else "UPSAMPLING OFF",
            "FRAME INTERVAL?": "0.0135",
            # In compatible mode this need not be the port's rate.
            "MAX SAMPLES EMG?": "26" if compatible else str(per_frame),
            "ENDIANNESS?": "LITTLE",
            "ENDIAN LITTLE": "OK",
            "MASTER?": "YES",
            "START": "OK",
            "STOP": "OK",
            "QUIT": "BYE",
        }

    def greeting(self) -> bytes:
        return b"Delsys Trigno System Digital Protocol Version 3.6.0 \r\n\r\n"

    def obey(self) -> bytes:
        batch, _, self.inbox = self.inbox.rpartition(b"\r\n\r\n")
        commands = filter(None, batch.decode("latin-1").split("\r\n"))
        return "".join(f"{self._answer(command)}\r\n\r\n" for command in commands).encode()

    def _answer(self, command: str) -> str:
        if command in ("START", "STOP", "QUIT"):
            self.streaming, self.hang_up = command == "START", command == "QUIT"
        if sensor := re.fullmatch(r"SENSOR (\d+) (.*)\?", command):
            paired = "YES" if int(sensor[1]) <= self.channels else "NO"
            start = str(int(sensor[1]) - 1 + self.settings.get("first_index", 1))
            facts = {"PAIRED": paired, "ACTIVE": paired, "STARTINDEX": start, "TYPE": "O"}
            if int(sensor[1]) in self._off:
                facts |= {"ACTIVE": self.settings.get("off_reply", "NO"), "STARTINDEX": "0"}
            return (facts | {"EMGCHANNELCOUNT": "1"}).get(sensor[2], "INVALID COMMAND")
        return self._replies.get(command, "INVALID COMMAND")

    def encode(self, microvolts: Floats) -> bytes:
        rows = np.zeros((len(microvolts), 16), dtype="<f4")
        rows[:, : self.channels] = microvolts / 1_000_000
        rows[:, [slot - 1 for slot in self._off]] = 0
        return rows.tobytes()
