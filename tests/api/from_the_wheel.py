"""Run by .ci/run with the installed wheel, in an empty folder: the library against the commands."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np

import myoctl
from myoctl.simulation.arm import Arm, record_session


def command(*arguments):
    return subprocess.check_output([sys.executable, "-m", "myoctl", *arguments], text=True)


def from_arrays(day):
    session = record_session(Arm(day=day), ["close", "open", "rest"], repetitions=2, hold_s=1)
    labels = np.full(len(session.samples), "", dtype=object)
    for span in session.spans:
        labels[span.start : span.stop] = span.label
    counts = session.samples.round().astype(np.int32)  # which a file stores exactly
    made = myoctl.make_recording(counts, session.rate, labels=labels, name=f"day{day}.bdf")
    myoctl.write_recording(made, made.name)
    return made


recording, later = from_arrays(1), from_arrays(2)
model = myoctl.train(recording, recipe="armband")
model.save("day1.onnx")
command("train", "day1.bdf", "--recipe", "armband", "--out", "theirs.onnx")
assert Path("day1.onnx").read_bytes() == Path("theirs.onnx").read_bytes()
printed = json.loads(command("evaluate", "day1.onnx", "day2.bdf", "--json"))
assert myoctl.evaluate(model, later).to_dict() == printed
X, y, groups = myoctl.extract_features(recording, recipe="hudgins")
assert X.shape == (len(y), 32)
assert len(set(groups)) == len(recording.spans)
print("The library gives the commands' model and figures.")
