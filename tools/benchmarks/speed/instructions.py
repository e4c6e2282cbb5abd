"""Instructions in one step, counted by valgrind. Unlike times, they repeat on a noisy machine."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import print_markdown
from benchmarks.speed import speed
from benchmarks.speed.signals import model_and_samples, real_emg

CASES = [case for case in speed.CASES if case[1] <= 8]  # a wide model takes minutes to load there
STEPS = 60
# Valgrind writes out its count at each `getppid`, so loading and warming up are left out.
PROGRAM = """
import os, sys, numpy
from myoctl.decoding.decoder import StreamDecoder
from myoctl.model.file import read_model
for path in sys.argv[1:]:
    decoder, blocks = StreamDecoder(read_model(path + ".onnx")), numpy.load(path + ".npy")
    decoder.push(numpy.vstack(blocks[:15]))
    os.getppid()
    for block in blocks[15:]:
        decoder.push(block)
    os.getppid()
"""


def main() -> None:
    if not shutil.which("valgrind"):
        sys.exit("error: this needs valgrind.")
    with tempfile.TemporaryDirectory() as folder:
        paths = [f"{folder}/{index}" for index in range(len(CASES))]
        for path, (recipe, channels, *_) in zip(paths, CASES, strict=True):
            model, _ = model_and_samples(recipe, channels)
            Path(f"{path}.onnx").write_bytes(model.data)
            steps = real_emg(channels, 8).samples.reshape(-1, model.metadata.framing.step, channels)
            np.save(f"{path}.npy", steps[: 15 + STEPS])
        tool = ["valgrind", "-q", "--tool=callgrind", "--dump-before=getppid"]
        program = [sys.executable, "-c", PROGRAM, *paths]
        subprocess.run([*tool, f"--callgrind-out-file={folder}/out", *program], check=True)
        dumps = [Path(f"{folder}/out.{2 * k + 2}").read_text() for k in range(len(CASES))]
    counts = [int(re.findall(r"^summary: (\d+)", dump, re.MULTILINE)[0]) for dump in dumps]
    print(f"The mean of {STEPS} steps.\n")
    print_markdown(
        ["Recipe", "Channels", "Instructions, millions"],
        [
            [f"`{recipe}`", str(channels), f"{count / STEPS / 1e6:.2f}"]
            for (recipe, channels, *_), count in zip(CASES, counts, strict=True)
        ],
    )


if __name__ == "__main__":
    main()
