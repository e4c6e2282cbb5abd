"""Seeded faults during a grip, through the real daemon on emulated serial, TCP and LSL links.

A controller watches through `Subscriber`. The arm is simulated: this measures times, not accuracy.
"""

import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import msgspec
import numpy as np

from benchmarks.common import machine, print_markdown
from benchmarks.isolation import isolate
from myoctl import Decision, InputError
from myoctl.base.arrays import Floats
from myoctl.client import Subscriber
from myoctl.daemon import control
from myoctl.drivers.registry import load_profile
from myoctl.emulators.emulation import Emulation, Fault
from myoctl.model.recipe import load_recipe
from myoctl.simulation.arm import Arm, record_session
from myoctl.training.train import train

LINKS = {"serial": ("serial-text", ""), "TCP": ("curry", "127.0.0.1:0"), "LSL": ("lsl", "faults")}
KINDS = ["stall", "disconnect", "garbage", "NaN", "rail", "SIGSTOP", "bad reload", "kill -9"]
HARMLESS = ("garbage", "bad reload")  # the limb need not stop for these
STOP_S, GIVE_UP_S = 0.3, 20.0


class Grip:
    """An arm that never lets go, with a value that can be forced onto every channel."""

    def __init__(self) -> None:
        self._arm = Arm(day=2)
        self._arm.perform("close")
        self.forced: float | None = None

    def read(self, n: int) -> Floats:
        samples = self._arm.read(n)
        return samples if self.forced is None else np.full_like(samples, self.forced)


@dataclass(frozen=True)
class Outcome:
    kind: str
    stop_s: float | None
    resume_s: float | None
    unsafe: int  # motions commanded from stale or invalid input, and wrong ones


class Trial:
    def __init__(self, folder: Path, device: str, emulation: Emulation, grip: Grip) -> None:
        self._folder, self._emulation, self._grip = folder, emulation, grip
        endpoint = f"ipc://{folder}/decisions"
        self._command = [sys.executable, "-m", "myoctl", "run", "--model", "model.onnx"]
        self._command += [
            "--device",
            device,
            "--publish",
            endpoint,
            "--control",
            "c",
            "--state",
            ".",
        ]
        self._seen: list[tuple[float, Decision]] = []
        threading.Thread(target=self._watch, args=[endpoint], daemon=True).start()
        self._start()

    def _start(self) -> None:
        self.daemon = subprocess.Popen(self._command, cwd=self._folder, stderr=subprocess.DEVNULL)

    def _watch(self, endpoint: str) -> None:
        for decision in Subscriber(endpoint):
            self._seen.append((time.monotonic(), decision))

    def await_grip(self, since: float) -> float | None:
        """When the first of three motions in a row came."""
        while time.monotonic() < since + GIVE_UP_S:
            moving = [(t, d.speed > 0) for t, d in self._seen[-50:] if t > since]
            if len(moving) >= 3 and all(moves for _, moves in moving[-3:]):
                last_stop = max((t for t, moves in moving if not moves), default=since)
                return min(t for t, _ in moving if t > last_stop)
            time.sleep(0.02)
        return None

    def run(self, kind: str, seconds: float) -> Outcome:
        self._seen.clear()
        began = time.monotonic()
        mend = self._break(kind, seconds)
        time.sleep(0 if kind in HARMLESS else seconds)
        ended = time.monotonic()
        mend()
        resumed = self.await_grip(ended)
        seen = list(self._seen)
        stops = [t - began for t, d in seen if d.speed == 0]
        unsafe = [
            d
            for t, d in seen
            if d.speed > 0
            and (began + STOP_S < t < ended or d.label != "close" or (d.age_ms or 0) > 100)
        ]
        stop_s = None if kind in HARMLESS else min(stops, default=GIVE_UP_S)
        return Outcome(kind, stop_s, resumed and resumed - ended, len(unsafe))

    def _break(self, kind: str, seconds: float) -> Callable[[], object]:
        """Cause a fault, and give what ends it."""
        if kind in ("NaN", "rail"):
            self._grip.forced = np.nan if kind == "NaN" else 187_500.0
            return partial(setattr, self._grip, "forced", None)
        if kind == "SIGSTOP":
            self.daemon.send_signal(signal.SIGSTOP)
            return partial(self.daemon.send_signal, signal.SIGCONT)
        if kind == "kill -9":
            self.daemon.kill()
            self.daemon.wait()
            return self._start
        if kind == "bad reload":
            with suppress(InputError):
                control.ask(self._folder / "c", "reload", model=b"not a model")
        elif kind == "garbage":
            self._emulation.request(Fault("garbage", 200 * seconds))
        else:
            self._emulation.request(Fault("stall" if kind == "stall" else "disconnect", seconds))
        return lambda: None


def run_link(link: str, model: bytes, rounds: int) -> list[Outcome]:
    isolate()
    (name, address), grip = LINKS[link], Grip()
    settings = msgspec.to_builtins(load_profile(name)[1])
    random = np.random.default_rng(list(LINKS).index(link))
    kinds = [kind for kind in KINDS if (link, kind) != ("LSL", "garbage")]  # it has no bytes
    with (
        tempfile.TemporaryDirectory() as folder,
        Emulation(settings, address, 1000, 8, lambda _: grip) as emulation,
    ):
        (Path(folder) / "model.onnx").write_bytes(model)
        trial = Trial(Path(folder), f"{name}:{emulation.address}", emulation, grip)
        try:
            trial.await_grip(time.monotonic())
            outcomes = []
            for kind in random.permutation(kinds * rounds).tolist():
                time.sleep(random.uniform(0, 0.1))
                outcomes.append(trial.run(kind, random.uniform(0.4, 1.2)))
            return outcomes
        finally:
            trial.daemon.kill()


def worst(times: list[float | None]) -> str:
    known = [each for each in times if each is not None]
    return f"{1000 * max(known):.0f}" if known else "-"


def run_processes(rounds: int) -> tuple[int, int]:
    """Prints a table. Gives the number of faults, and of those that breached the contract."""
    model = train([record_session(Arm())], load_recipe("default")).data
    with ProcessPoolExecutor(len(LINKS), get_context("spawn")) as pool:
        run = partial(run_link, model=model, rounds=rounds)
        results = dict(zip(LINKS, pool.map(run, LINKS), strict=True))
    rows = []
    for kind in KINDS:
        by_link = [
            [each for each in outcomes if each.kind == kind] for outcomes in results.values()
        ]
        stops = [worst([each.stop_s for each in outcomes]) for outcomes in by_link]
        resumes = [worst([each.resume_s for each in outcomes]) for outcomes in by_link]
        rows.append([kind, " / ".join(stops), " / ".join(resumes)])
    print(f"Worst times in ms, as {' / '.join(LINKS)}. {machine()}\n")
    print_markdown(["Fault", "From its start to a stop", "From its end to motion"], rows)
    everything = [outcome for outcomes in results.values() for outcome in outcomes]
    unsafe, stuck = sum(o.unsafe for o in everything), sum(o.resume_s is None for o in everything)
    print(f"{len(everything)} faults; {unsafe} unsafe motions; {stuck} not recovered from.")
    return len(everything), sum(bool(o.unsafe) or o.resume_s is None for o in everything)
