"""What the black box costs: memory, time on the loop, and decisions changed by its 16 bits."""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from dataclasses import replace

import numpy as np

from benchmarks.common import data_folder, machine, print_markdown
from benchmarks.isolation import isolate
from benchmarks.service.live import FULL_S, listen
from benchmarks.service.rig import running, usage
from benchmarks.speed.signals import model_and_samples
from myoctl import read_recording
from myoctl.base.arrays import Floats
from myoctl.client import Subscriber
from myoctl.daemon import control
from myoctl.daemon.black_box import BlackBox, unpack
from myoctl.daemon.reader import Arrival
from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.offline import decode
from myoctl.drivers.base import Block, Stream, numbered
from myoctl.messages.decision import Decision
from myoctl.model.recipe import load_recipe
from myoctl.training.train import train

BLOCKS_A_SECOND = 100


def filled(samples: Floats, rate: float, seconds: float) -> BlackBox:
    box, size = BlackBox(seconds, 0.3), round(rate / BLOCKS_A_SECOND)
    box.connect(Stream(rate, numbered(samples.shape[1]), ""))
    for start in range(0, len(samples), size):
        box.put(Arrival(Block(samples[start : start + size]), start / rate))
    return box


def on_the_loop(samples: Floats, rate: float) -> list[list[str]]:
    minutes = np.resize(samples, (round(120 * rate), samples.shape[1]))
    began = time.thread_time()
    box = filled(minutes, rate, 60)
    full = time.thread_time()
    box.contents()
    return [
        ["Filling it, of one core", f"{(full - began) / 120:.2%}"],
        ["A snapshot, on the loop", f"{1e6 * (time.thread_time() - full):.0f} µs"],
    ]


def fidelity() -> list[str]:
    first, *later = map(read_recording, sorted(data_folder().glob("kaufmann/s1/test/*.edf"))[:6])
    decoder = StreamDecoder(train([first], load_recipe("default")).model)
    same: list[bool] = []
    for each in later:
        pieces = filled(each.samples, each.rate, each.seconds).contents()[:-1]
        kept = replace(each, samples=np.concatenate([unpack(piece) for piece in pieces]))
        one, other = ([(d.state, d.label) for d in decode(decoder, r)] for r in (each, kept))
        same += [a == b for a, b in zip(one, other, strict=True)]
    return ["Decisions on real EMG that it changes", f"{same.count(False)} of {len(same):,}"]


def while_running(subscriber: Subscriber, words: list[str]) -> list[Decision]:
    heard = []
    command = [sys.executable, "-m", "myoctl", *words]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            heard.append(subscriber.receive())
    assert process.returncode == 0
    return heard


def latency(name: str, heard: list[Decision]) -> list[str]:
    times = [decision.latency_ms for decision in heard if decision.latency_ms is not None]
    p50, p99 = np.percentile(times, [50, 99])
    late = sum(decision.state in ("late", "no_signal") for decision in heard)
    return [f"Latency {name}", f"p50 {p50:.1f} ms, p99 {p99:.1f} ms, {late} of {len(heard)} late"]


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/bench black_box", description=__doc__)
    parser.add_argument("--snapshots", type=int, default=10)
    args = parser.parse_args()
    isolate()
    model, samples = model_and_samples("default", 16)
    rows = [*on_the_loop(samples, model.rate), fidelity()]
    with (
        running(model, samples) as rig,
        Subscriber(rig.endpoint, newest_only=False) as subscriber,
        tempfile.TemporaryDirectory() as folder,
    ):
        with running(model, samples, "--snapshot-s", "0") as without:
            listen(subscriber, FULL_S)
            rows.append(["Peak memory, with it off", f"{usage(without.pid).peak_mb:.1f} MB"])
        rows.append(["Peak memory, with it full", f"{usage(rig.pid).peak_mb:.1f} MB"])
        beside, during = [], []
        for number in range(args.snapshots):  # in turns, so that both meet the same load
            words = ["snapshot", "--out", f"{folder}/{number}.bdf", "--control", str(rig.control)]
            with closing(control.replies(rig.control, control.Request("samples"))) as tap:
                next(tap)
                during += while_running(subscriber, words)
            beside += while_running(subscriber, ["inspect", f"{folder}/{number}.bdf"])
        rows.append(latency("during `snapshot`, beside a tap that is not read", during))
        rows.append(latency("during `inspect`, which never reaches the daemon", beside))
        rows.append(["Peak memory, after those", f"{usage(rig.pid).peak_mb:.1f} MB"])
    print(f"`default`, 16 channels at 2 kHz from the Trigno emulator. {machine()}\n")
    print_markdown(["", "Measured"], rows)


if __name__ == "__main__":
    main()
