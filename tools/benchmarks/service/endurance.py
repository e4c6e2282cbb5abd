"""A day of signal through the `Decoder`, and the real daemon with subscribers coming and going.

It exits with status 1 if memory grows, a descriptor or thread leaks, or a `seq` is missing.
"""

import argparse
import os
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from itertools import pairwise
from multiprocessing import get_context

import numpy as np

from benchmarks.common import machine, print_markdown
from benchmarks.isolation import isolate
from benchmarks.service.rig import Rig, Usage, running, usage
from benchmarks.speed.signals import RATE, model_and_samples
from myoctl.base.arrays import Floats
from myoctl.client import Subscriber
from myoctl.daemon import control
from myoctl.decoding.decoder import StreamDecoder
from myoctl.model.file import FrozenModel

CHECKS = 10  # the first is the baseline: by then every path has been taken
MOST_GROWTH_MB = 1.0


def spoil(samples: Floats, random: np.random.Generator) -> Floats:
    """With another gain, and a second or two in which some channels are flat, NaN or huge."""
    spoilt: Floats = samples * random.lognormal(0, 0.1, samples.shape[1])
    start = random.integers(len(samples) - 2 * RATE)
    channels = random.choice(samples.shape[1], random.integers(1, 5), replace=False)
    stop = start + random.integers(RATE, 2 * RATE)
    spoilt[start:stop, channels] = random.choice([0, np.nan, 1e30])
    return spoilt


def decode(recipe: str, channels: int, hours: float) -> bool:
    """In a new process: the memory that training has freed would hide a leak."""
    model, samples = model_and_samples(recipe, channels)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        figures = pool.submit(_decode, model.data, samples, hours).result()
    return report(f"`Decoder`, `{recipe}`, {channels} channels, {hours:g} hours", *figures)


def _decode(model: bytes, samples: Floats, hours: float) -> tuple[list[Usage], Counter[str], int]:
    decoder, random = (
        StreamDecoder(FrozenModel(model, "model"), adapt=True),
        np.random.default_rng(0),
    )
    states: Counter[str] = Counter()
    usages, pushed, missing, last = [], 0, 0, -1
    for check in range(1, CHECKS + 1):
        while pushed < check / CHECKS * hours * 3600 * RATE:
            cuts = np.sort(random.integers(len(samples), size=100))
            for chunk in np.split(spoil(samples, random), cuts):
                for decision in decoder.push(chunk):
                    decision.to_json()  # it raises on a NaN
                    states[decision.state] += 1
                    missing, last = missing + (decision.seq != last + 1), decision.seq
            pushed += len(samples)
            decoder.mark_gap()
        usages.append(usage(os.getpid()))
    return usages, states, missing


def visit(rig: Rig, until: float, random: np.random.Generator) -> int:
    """Subscribers that read, and others that never do, with status requests. Gives their number."""
    visitors = 0
    while time.monotonic() < until:
        with ExitStack() as stack:
            group = [
                stack.enter_context(Subscriber(rig.endpoint, newest_only=bool(random.integers(2))))
                for _ in range(random.integers(1, 9))
            ]
            for _ in range(random.integers(15)):
                group[0].receive()
            control.ask(rig.control, "status")
        visitors += len(group)
    return visitors


def serve(minutes: float) -> bool:
    model, samples = model_and_samples("default", 16)
    other = model_and_samples("hudgins", 16)[0]
    heard: list[tuple[int, str]] = []
    done, random = threading.Event(), np.random.default_rng(0)

    def listen(endpoint: str) -> None:
        with Subscriber(endpoint, newest_only=False) as subscriber:
            while not done.is_set():
                if (decision := subscriber.receive()).seq >= 0:
                    heard.append((decision.seq, decision.state))

    with running(model, samples) as rig:
        listener = threading.Thread(target=listen, args=[rig.endpoint], daemon=True)
        listener.start()
        usages, visitors = [], 0
        for check in range(1, CHECKS + 1):
            control.ask(rig.control, "reload", model=other.data)
            control.ask(rig.control, "rollback")
            visitors += visit(rig, rig.ready + 60 * minutes * check / CHECKS, random)
            time.sleep(1)  # for the last visitors' connections to close
            usages.append(usage(rig.pid))
        done.set()
        listener.join()
    missing = sum(after[0] - before[0] != 1 for before, after in pairwise(heard))
    title = (
        f"The daemon, `default`, 16 channels, {minutes:g} minutes, {visitors} passing subscribers, "
        f"{2 * CHECKS} changes of model"
    )
    return report(title, usages, Counter(state for _, state in heard), missing)


def report(title: str, usages: list[Usage], states: Counter[str], missing: int) -> bool:
    print(f"{title}: {states.total()} decisions, {missing} breaks in `seq`. {dict(states)}\n")
    print_markdown(
        ["Share of the run", *(f"{n / CHECKS:.0%}" for n in range(1, CHECKS + 1))],
        [
            ["Heap, MB", *(f"{each.heap_mb:.1f}" for each in usages)],
            ["Descriptors", *(str(each.descriptors) for each in usages)],
            ["Threads", *(str(each.threads) for each in usages)],
        ],
    )
    first, last = usages[0], usages[-1]
    leaks = last.descriptors > first.descriptors or last.threads > first.threads
    grows = last.heap_mb > first.heap_mb + MOST_GROWTH_MB
    return bool(states) and not (missing or leaks or grows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/bench endurance", description=__doc__)
    parser.add_argument("--hours", type=float, default=24, help="of signal; 0 skips the decoder")
    parser.add_argument("--minutes", type=float, default=20, help="0 skips the daemon")
    args = parser.parse_args()
    isolate()
    print(f"{machine()}\n")
    passed = [decode(*case, args.hours) for case in [("default", 16), ("armband", 8)] if args.hours]
    if args.minutes:
        passed.append(serve(args.minutes))
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()
