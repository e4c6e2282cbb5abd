"""The running daemon: its share of a core, its memory, its start, and wire to subscriber."""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import numpy as np

from benchmarks.common import machine, print_markdown
from benchmarks.isolation import isolate
from benchmarks.service.relay import relay_delays_ms
from benchmarks.service.rig import Rig, running, usage
from benchmarks.speed.signals import model_and_samples
from myoctl import Decision
from myoctl.base.arrays import Floats
from myoctl.client import Subscriber
from myoctl.model.file import FrozenModel

FOOTPRINTS = [("default", 16), ("armband", 8), ("norgaard-emg", 16), ("responsive", 16)]
STARTS = 3
FULL_S = 62  # by when the black box is full


def listen(subscriber: Subscriber, seconds: float) -> list[tuple[float, Decision]]:
    heard, end = [], time.monotonic() + seconds
    while time.monotonic() < end:
        decision = subscriber.receive()
        heard.append((time.monotonic(), decision))
    return heard


def start_up(model: FrozenModel, samples: Floats) -> list[str]:
    ready, deciding = [], []
    for _ in range(STARTS):
        with running(model, samples) as rig, Subscriber(rig.endpoint) as subscriber:
            next(decision for decision in subscriber if decision.raw_label)
            ready.append(rig.ready - rig.started)
            deciding.append(time.monotonic() - rig.started)
    return [f"{max(ready):.2f} s", f"{max(deciding):.2f} s"]


def cost(rig: Rig) -> list[str]:
    with Subscriber(rig.endpoint) as subscriber:
        next(decision for decision in subscriber if decision.raw_label)
        began, before = time.monotonic(), usage(rig.pid)
        heard = listen(subscriber, FULL_S)
        after = usage(rig.pid)
        share = (after.cpu_s - before.cpu_s) / (time.monotonic() - began)
    classified = np.mean([decision.raw_label is not None for _, decision in heard])
    assert classified > 0.99, "windows that were not classified would flatter us"
    return [f"{100 * share:.1f}%", f"{after.peak_mb:.0f} MB"]


def footprints() -> list[list[str]]:
    """The daemons start one at a time, and then fill their black boxes side by side."""
    cases = [model_and_samples(*case) for case in FOOTPRINTS]
    starts = [start_up(*case) for case in cases]
    with ExitStack() as stack, ThreadPoolExecutor(len(cases)) as pool:
        costs = list(pool.map(cost, [stack.enter_context(running(*case)) for case in cases]))
    rows = zip(FOOTPRINTS, costs, starts, strict=True)
    return [[f"`{recipe}`", str(count), *used, *start] for (recipe, count), used, start in rows]


@contextmanager
def loaded(processes: int) -> Iterator[None]:
    with ExitStack() as stack:
        for _ in range(processes):
            spinner = subprocess.Popen([sys.executable, "-c", "while True: pass"])
            stack.callback(spinner.wait)
            stack.callback(spinner.kill)
        yield


def latency(recipe: str, busy: int, seconds: float) -> list[str]:
    with (
        running(*model_and_samples(recipe, 8)) as rig,
        Subscriber(rig.endpoint) as subscriber,
        loaded(busy),
    ):
        next(decision for decision in subscriber if decision.raw_label)
        heard = listen(subscriber, seconds)
        windows = [(at, decision.sample) for at, decision in heard if decision.raw_label]
        times, samples = zip(*windows, strict=True)
        delays_ms = 1000 * (np.array(times) - rig.written_at(samples))
    late = sum(decision.state in ("late", "no_signal") for _, decision in heard)
    return latency_row(f"`{recipe}`", busy, delays_ms, f"{late} of {len(heard)}")


def floor(busy: int, seconds: float) -> list[str]:
    with loaded(busy):
        return latency_row("A bare relay", busy, np.array(relay_delays_ms(seconds)), "")


def latency_row(name: str, busy: int, delays_ms: Floats, late: str) -> list[str]:
    figures = [f"{value:.2f} ms" for value in np.percentile(delays_ms, [50, 99, 100])]
    return [name, f"{busy} busy loops" if busy else "Idle", *figures, late]


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/bench live", description=__doc__)
    parser.add_argument("--seconds", type=float, default=20, help="of each latency row")
    parser.add_argument("--only", choices=["footprint", "latency"])
    args = parser.parse_args()
    isolate()
    print(f"Trigno emulator, 2 kHz. {machine()}\n")
    if args.only != "latency":
        print_markdown(
            ["Recipe", "Channels", "Of one core", "Peak memory", "Ready", "First decision"],
            footprints(),
        )
    if args.only != "footprint":
        rows = [latency("armband", 0, args.seconds)]
        for busy in (0, os.cpu_count() or 1):
            rows += [latency("default", busy, args.seconds), floor(busy, args.seconds)]
        print_markdown(["Recipe", "Load", "p50", "p99", "Worst", "Late or missing"], rows)


if __name__ == "__main__":
    main()
