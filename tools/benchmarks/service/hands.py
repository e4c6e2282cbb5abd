"""From the daemon's `kill -9` to the last change of a target position, at each emulated hand.

The daemon and each `myoctl drive` are real processes, and the links are pseudo-terminals. The arm
is simulated and never lets go: this measures times, not accuracy.
"""

import argparse
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import msgspec

from benchmarks.common import machine, print_markdown
from benchmarks.service.mishaps.processes import GIVE_UP_S, Grip
from benchmarks.service.rig import usage
from myoctl.drivers.registry import load_profile
from myoctl.emulators.emulation import Emulation
from myoctl.emulators.hands.terminal import HANDS, HandTerminal
from myoctl.model.recipe import load_recipe
from myoctl.simulation.arm import Arm, record_session
from myoctl.training.train import train

TARGET_MS, WATCH_S = 350, 1.0
# Slow enough to be still on its way at the kill, and fast enough to change with every order.
MAP = """
joints.finger = { id = 1, min = 0, max = 100, speed = 20 }
motions.close = { finger = "max" }
"""


def start(stack: ExitStack, folder: Path, *arguments: str) -> "subprocess.Popen[bytes]":
    command = [sys.executable, "-m", "myoctl", *arguments]
    process = stack.enter_context(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))
    stack.callback(process.kill)
    return process


def wait(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + GIVE_UP_S
    while not condition():
        if time.monotonic() > deadline:
            sys.exit("error: a hand never moved.")
        time.sleep(0.01)


def trial(folder: Path, device: str, delay_s: float) -> dict[str, tuple[float, float, float]]:
    """By target: ms to the last change, and the CPU share and MB of a `drive` that holds."""
    endpoint, hands, drives = f"ipc://{folder}/decisions", {}, {}
    with ExitStack() as stack:
        for name, make in HANDS.items():
            hands[name] = hand = make()
            hand.keep_orders, hand.motors[1].position, hand.motors[1].goal = True, 0.0, 0.0
            target = f"{name}:{stack.enter_context(HandTerminal(hand)).path}"
            options = ["--subscribe", endpoint, "--map", "map.toml"]
            drives[name] = start(stack, folder, "drive", target, *options).pid
        options = ["--device", device, "--publish", endpoint, "--control", "c", "--state", "."]
        daemon = start(stack, folder, "run", "--model", "model.onnx", *options)
        wait(lambda: all(hand.motors[1].position > 3 for hand in hands.values()))
        time.sleep(delay_s)
        before, killed = {name: usage(pid) for name, pid in drives.items()}, time.monotonic()
        daemon.kill()
        time.sleep(WATCH_S)
        return {
            name: (
                1000 * (hands[name].orders[-1][0] - killed),
                100 * (usage(pid).cpu_s - before[name].cpu_s) / WATCH_S,
                usage(pid).peak_mb,
            )
            for name, pid in drives.items()
        }


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/bench hands", description=__doc__)
    parser.add_argument("--kills", type=int, default=20)
    kills, phases, grip = parser.parse_args().kills, random.Random(0), Grip()
    settings = msgspec.to_builtins(load_profile("serial-text")[1])
    with (
        tempfile.TemporaryDirectory() as place,
        Emulation(settings, "", 1000, 8, lambda _: grip) as amplifier,
    ):
        folder, device = Path(place), f"serial-text:{amplifier.address}"
        model = train([record_session(Arm())], load_recipe("default"))
        (folder / "model.onnx").write_bytes(model.data)
        (folder / "map.toml").write_text(MAP)
        trials = [trial(folder, device, phases.uniform(0, 0.1)) for _ in range(kills)]
    rows = []
    for name in HANDS:
        stops, cpu, memory = zip(*(each[name] for each in trials), strict=True)
        times = [f"{statistics.median(stops):.0f}", f"{max(stops):.0f}"]
        rows.append([name, *times, f"{statistics.mean(cpu):.1f}", f"{max(memory):.0f}"])
    print(f"{kills} kills; the target is {TARGET_MS} ms or less. {machine()}\n")
    print_markdown(["Target", "Median, ms", "Worst, ms", "CPU, %", "Peak memory, MB"], rows)
    sys.exit(any(stop > TARGET_MS for each in trials for stop, _, _ in each.values()))


if __name__ == "__main__":
    main()
