"""An `armband` model of 32 channels loses more and more at once: its memory and its worst step."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import machine, print_markdown
from benchmarks.speed.signals import model_and_samples

# In a process of its own, with the daemon's imports and none of the trainer's.
PROGRAM = """
import sys, time, numpy, zmq, myoctl.daemon.models
from myoctl.decoding.decoder import StreamDecoder
from myoctl.model.file import read_model
decoder = StreamDecoder(read_model(sys.argv[1] + "/model.onnx"))
samples = numpy.load(sys.argv[1] + "/x.npy")
myoctl.daemon.models.return_free_memory()
for count in (0, 1, 2, 4, 8, 12, 32):
    seconds = []
    for lost in (numpy.arange(count), numpy.arange(count) * 32 // max(count, 1)):
        for index, block in enumerate(samples.reshape(-1, 200, 32).copy()):
            block[:, lost] = numpy.nan if index > 3 else block[:, lost]
            began = time.thread_time()
            decoder.push(block)
            seconds.append(time.thread_time() - began)
    peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]
    worst, median = 1e3 * max(seconds), 1e3 * numpy.median(seconds)
    print(f"{count} {worst:.0f} {median:.1f} {int(peak) / 1024:.0f}")
"""


def main() -> None:
    model, samples = model_and_samples("armband", 32)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.onnx").write_bytes(model.data)
        np.save(Path(folder, "x.npy"), samples[7000:10_000])
        output = subprocess.check_output([sys.executable, "-c", PROGRAM, folder], text=True)
    print(f"CPU time, with channels lost side by side and then spread out. {machine()}\n")
    header = ["Lost", "Worst step, ms", "Median, ms", "Peak memory so far, MB"]
    print_markdown(header, [line.split() for line in output.splitlines()])


if __name__ == "__main__":
    main()
