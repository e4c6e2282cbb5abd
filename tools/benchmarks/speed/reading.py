"""How reading a recording grows with its length: 8 channels at 2 kHz, as text and as EDF."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import machine, print_markdown
from myoctl import Recording
from myoctl.recordings.edf_writer import write_recording

RATE, CHANNELS = 2000, 8
# In a process of its own, so that its peak memory is the reader's alone.
MEASURE = """
import re, sys, time
from pathlib import Path
from myoctl import read_recording
import edfio
def peak():
    return 1024 * int(re.search(r"VmHWM:\\s+(\\d+)", Path("/proc/self/status").read_text())[1])
before, began = peak(), time.process_time()
samples = read_recording(sys.argv[1], rate=2000).samples
print(time.process_time() - began, (peak() - before) / samples.nbytes)
"""


def write(path: Path, minutes: int) -> None:
    minute = np.random.default_rng(0).normal(0, 100, (60 * RATE, CHANNELS)).round(2)
    names = [f"EMG {number + 1}" for number in range(CHANNELS)]
    if path.suffix == ".edf":
        samples = np.tile(minute, (minutes, 1))
        write_recording(Recording(samples=samples, rate=RATE, channels=names), path)
    else:
        text = "".join(",".join(map(str, row)) + "\n" for row in minute.tolist())
        path.write_text(",".join(names) + "\n" + text * minutes)


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for suffix in (".csv", ".edf"):
            for minutes in (6, 60):
                write(path := Path(folder) / f"x{suffix}", minutes)
                answer = subprocess.check_output([sys.executable, "-c", MEASURE, path])
                seconds, memory = map(float, answer.split())
                rows.append([suffix, str(minutes), f"{seconds:.2f}", f"{memory:.1f}×"])
    print(machine(), end="\n\n")
    print_markdown(["File", "Minutes", "Seconds of CPU", "Peak memory, over the samples'"], rows)


if __name__ == "__main__":
    main()
