"""How reading a recording grows with its length: 8 channels at 2 kHz, in several formats."""

import subprocess
import sys
import tempfile
from argparse import ArgumentParser
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np

from benchmarks.common import machine, print_markdown
from myoctl import Recording
from myoctl.base.arrays import Floats
from myoctl.recordings.edf_writer import write_recording

RATE, CHANNELS = 2000, 8
NAMES = [f"EMG{number + 1}" for number in range(CHANNELS)]
# In a process of its own, so that its peak memory is the reader's alone.
MEASURE = """
import re, sys, time
from pathlib import Path
from myoctl import read_recording
import edfio
library = {".hea": "wfdb", ".vhdr": "mne.io.brainvision.brainvision", ".xlsx": "openpyxl"}
__import__(library.get(Path(sys.argv[1]).suffix, "edfio"))
def peak():
    return 1024 * int(re.search(r"VmHWM:\\s+(\\d+)", Path("/proc/self/status").read_text())[1])
before, began = peak(), time.process_time()
samples = read_recording(sys.argv[1], rate=2000).samples
print(time.process_time() - began, (peak() - before) / samples.nbytes)
"""


def signal(minutes: float) -> Floats:
    seconds = np.random.default_rng(0).normal(0, 100, (3 * RATE, CHANNELS)).round()
    return np.tile(seconds, (round(20 * minutes), 1))


def lines(path: Path, minutes: float, header: str, form: str) -> None:
    with path.open("w") as file:
        file.write(header)
        for k, row in enumerate(signal(minutes)):
            seconds = k / RATE
            clock = f"{seconds // 3600:02.0f}:{seconds // 60 % 60:02.0f}:{seconds % 60:07.4f}"
            file.write(form.format(*row.tolist(), clock=clock) + "\n")


def edf(path: Path, minutes: float) -> None:
    write_recording(Recording(samples=signal(minutes), rate=RATE, channels=NAMES), path)


def wfdb(path: Path, minutes: float) -> None:
    (samples := signal(minutes)).astype("<i2").tofile(path.with_suffix(".dat"))
    described = "".join(f"x.dat 16 1/uV 16 0 0 0 0 {name}\n" for name in NAMES)
    path.write_text(f"x {CHANNELS} {RATE} {len(samples)}\n{described}")


def brainvision(path: Path, minutes: float) -> None:
    signal(minutes).astype("<i2").tofile(path.with_suffix(".eeg"))
    path.write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=x.eeg\n"
        f"DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels={CHANNELS}\n"
        f"SamplingInterval={1e6 / RATE:g}\n[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\n"
        + "".join(f"Ch{k}={name},,1,uV\n" for k, name in enumerate(NAMES, 1))
    )


def c3d(path: Path, minutes: float) -> None:
    writer = import_module("c3d").Writer(point_rate=RATE / 200, analog_rate=RATE)
    frames = signal(minutes).reshape(-1, 200, CHANNELS)
    writer.add_frames([(np.zeros((1, 5), "f4"), frame.T) for frame in frames])
    writer.set_point_labels(["toe"])
    writer.set_analog_labels(NAMES)
    with path.open("wb") as file:
        writer.write(file)


def xlsx(path: Path, minutes: float) -> None:
    sheet = (book := import_module("openpyxl").Workbook(write_only=True)).create_sheet()
    for row in [NAMES, *signal(minutes).tolist()]:
        sheet.append(row)
    book.save(path)


PLAIN, PAIRS = ",".join(["{}"] * CHANNELS), ",".join(name + ":{}" for name in NAMES)
# The suffix, the usual minutes, and the writer.
FILES: dict[str, tuple[str, float, Callable[[Path, float], None]]] = {
    "text": (".csv", 6, partial(lines, header=",".join(NAMES) + "\n", form=PLAIN)),
    "clock": (".csv", 1, partial(lines, header="", form="2025-01-31 {clock}," + PLAIN)),
    "serial": (".txt", 0.25, partial(lines, header="", form="{clock} -> " + PAIRS)),
    "edf": (".edf", 6, edf),
    "wfdb": (".hea", 6, wfdb),
    "brainvision": (".vhdr", 6, brainvision),
    "c3d": (".c3d", 6, c3d),
    "xlsx": (".xlsx", 0.1, xlsx),
}


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", metavar="KIND", help=f"of {', '.join(FILES)}")
    rows = []
    for name in parser.parse_args().files or FILES:
        suffix, usual, write = FILES[name]
        seconds = []
        with tempfile.TemporaryDirectory() as folder:
            for minutes in (usual, 10 * usual):
                write(path := Path(folder) / f"x{suffix}", minutes)
                answer = subprocess.check_output([sys.executable, "-c", MEASURE, path])
                taken, memory = map(float, answer.split())
                seconds.append(f"{taken:.2f}")
        rows.append([name, f"{usual:g}", *seconds, f"{memory:.1f}×"])
    print(machine(), end="\n\n")
    print_markdown(["File", "Minutes", "Seconds of CPU", "Ten times as long", "Peak memory"], rows)


if __name__ == "__main__":
    main()
