"""From arrays to the daemon, with a feature of your own. First: pip install ./examples/plugin"""

import subprocess
import sys

import numpy as np
from myoctl_example import teager  # any function of one channel's window and the rate
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import GroupKFold, cross_val_score

import myoctl
from myoctl.client import Subscriber

# Put your own arrays here. These are made up, so their scores are not accuracy.
levels = {"rest": [2, 2, 2, 2], "close": [40, 30, 8, 8], "open": [8, 8, 30, 40]}
labels = np.repeat([*levels] * 4, 2000)
samples = np.random.default_rng(0).normal(0, [levels[label] for label in labels])
recording = myoctl.make_recording(samples, 1000, labels, unit="uV")

for name, feature in {"hudgins": None, "teager": teager}.items():
    X, y, groups = myoctl.extract_features(recording, "hudgins", feature=feature)
    scores = cross_val_score(LinearDiscriminantAnalysis(), X, y, groups=groups, cv=GroupKFold(4))
    print(f"{name}: {scores.mean():.1%}")

# A model holds no code, so it names the feature as the plug-in's pyproject.toml does.
recipe = {"extends": "default", "features": {"names": ["example.teager", "log_bands"]}}
myoctl.train(recording, recipe).save("mine.onnx")
myoctl.write_recording(recording, "mine.bdf", overwrite=True)

# Endpoints of its own keep this daemon apart from any that drives a real hand.
run = "run --model mine.onnx --device replay:mine.bdf --publish ipc://mine.out --control mine.ctl"
command = [sys.executable, "-m", "myoctl", *run.split(), "--state", "mine.state"]
with subprocess.Popen(command) as daemon, Subscriber("ipc://mine.out") as subscriber:
    while not (decision := subscriber.receive()).speed and daemon.poll() is None:
        pass
    print(f"The daemon says {decision.label}, at speed {decision.speed:.2f}")
    daemon.terminate()
