"""Calibrate on a simulated arm, run the real daemon on that arm's next day, and show what a
subscriber receives. Needs no hardware, and ends by itself."""

import subprocess
import sys
import tempfile
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path

from myoctl.cli import options
from myoctl.cli.display import decision_line, progress_bar
from myoctl.client import Subscriber
from myoctl.messages.decision import Decision
from myoctl.simulation.arm import Arm, Routine, record_session
from myoctl.training.choice import choose
from myoctl.training.train import train

START_TIMEOUT_S = 60


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--seconds",
        type=options.positive,
        default=12.0,
        metavar="N",
        help="how long to run the daemon (default: 12)",
    )


def run(args: Namespace) -> None:
    print("Day 1: calibrating on a simulated arm (8 channels, 1000 Hz).", flush=True)
    calibration = [record_session(Arm(day=1))]
    print(choice := choose(calibration), flush=True)
    with progress_bar() as progress:
        training = train(calibration, choice.load({}), progress=progress)
    print(f"Model {training.model.id} knows {', '.join(training.model.classes)}.\n")
    print("Day 2: the electrodes sit differently, and the daemon runs day 1's model.\n")
    print(f"{'time':>6}  {'the arm':<12} a subscriber receives", flush=True)

    routine = Routine(Arm(day=2))
    count, shown = 0, None
    with tempfile.TemporaryDirectory(prefix="myoctl-") as folder:
        (Path(folder) / "day1.onnx").write_bytes(training.data)
        for decision in _live_decisions(Path(folder), args.seconds * training.model.rate):
            count += 1
            gesture = routine.gesture_at(decision.sample - 1)
            if (gesture, decision.label) != shown or count % 5 == 0:
                seconds = decision.sample / training.model.rate
                print(f"{seconds:5.2f}s  {gesture:<12} {decision_line(decision)}", flush=True)
            shown = gesture, decision.label
    print(f"\n{count} decisions. The arm is simulated, so this shows the path, not accuracy.")
    print("Next: myoctl train --help")


def _live_decisions(folder: Path, samples: float) -> Iterator[Decision]:
    endpoint = f"ipc://@{folder.name}"  # private, so that a real daemon is not disturbed
    command = [sys.executable, "-m", "myoctl", "run", "--model", "day1.onnx", "--device", "sim:2"]
    with (
        Subscriber(endpoint, newest_only=False) as subscriber,
        subprocess.Popen(
            [*command, "--publish", endpoint, "--control", "control", "--state", "."],
            cwd=folder,
            stderr=subprocess.PIPE,
            text=True,
        ) as daemon,
    ):
        try:
            heard = time.monotonic()
            for decision in subscriber:
                if decision.raw_label:
                    heard = time.monotonic()
                    yield decision
                    if decision.sample >= samples:
                        return
                elif daemon.poll() is not None or time.monotonic() - heard > START_TIMEOUT_S:
                    daemon.kill()
                    raise RuntimeError(f"the daemon failed: {daemon.communicate()[1].strip()}")
        finally:
            daemon.terminate()
