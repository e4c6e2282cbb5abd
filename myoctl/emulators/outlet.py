"""An LSL outlet in a process of its own: `python -m myoctl.emulators.outlet NAME CHANNELS RATE`.

liblsl 1.18 can crash its process if an outlet is destroyed while its own thread still sends
samples, and nothing tells when that has finished. So this outlet is never destroyed: the process
ends around it, when its standard input does.

It reads rows of float32, and writes one byte at the start and whenever its consumers come or go.
"""

import os
import select
import sys

import numpy as np

ALONE, ATTENDED = b"0", b"1"
LOOK_S = 0.005


def serve(name: str, channels: int, rate: float) -> None:
    import pylsl

    info = pylsl.StreamInfo(name, "EMG", channels, rate, "float32", "")
    info.set_channel_labels([f"EMG {number + 1}" for number in range(channels)])
    info.set_channel_units("microvolts")
    outlet, told, pending = pylsl.StreamOutlet(info), b"", b""
    try:
        while True:
            if (state := ATTENDED if outlet.have_consumers() else ALONE) != told:
                os.write(1, told := state)
            if not select.select([0], [], [], LOOK_S)[0]:
                continue
            if not (data := os.read(0, 1 << 16)):
                break
            pending += data
            if rows := len(pending) // (4 * channels):
                values = np.frombuffer(pending, np.float32, rows * channels)
                outlet.push_chunk(values.reshape(rows, channels).copy())
                pending = pending[values.nbytes :]
    finally:
        os._exit(0)


if __name__ == "__main__":
    serve(sys.argv[1], int(sys.argv[2]), float(sys.argv[3]))
