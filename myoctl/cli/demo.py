"""Calibrate on a simulated arm, run the real daemon on that arm's next day, and show what a
subscriber receives. Needs no hardware, and ends by itself.

With --console it opens the web console on that arm instead, and runs until Ctrl-C. Keys or touch
then steer the arm."""

import logging
import math
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
import webbrowser
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from myoctl.cli import console, options
from myoctl.cli.display import decision_line, progress_bar
from myoctl.cli.signals import interrupt_on_signals
from myoctl.client import Subscriber
from myoctl.messages.decision import Decision
from myoctl.simulation.arm import Arm, Routine, record_session
from myoctl.training.choice import choose
from myoctl.training.train import train

log = logging.getLogger(__name__)
START_TIMEOUT_S = 60
SECONDS = 12.0


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--seconds",
        type=options.positive,
        metavar="N",
        help="how long to run the daemon (default: 12; with --console, until Ctrl-C)",
    )
    parser.add_argument("--console", action="store_true", help="open the web console on the arm")
    console.add_address(parser.add_argument_group("with --console"), "127.0.0.1:0")


def run(args: Namespace) -> None:
    if args.console:
        _open_console(args)
        return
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
        samples = (args.seconds or SECONDS) * training.model.rate
        for decision in _live_decisions(Path(folder), samples):
            count += 1
            gesture = routine.gesture_at(decision.sample - 1)
            if (gesture, decision.label) != shown or count % 5 == 0:
                seconds = decision.sample / training.model.rate
                print(f"{seconds:5.2f}s  {gesture:<12} {decision_line(decision)}", flush=True)
            shown = gesture, decision.label
    print(f"\n{count} decisions. The arm is simulated, so this shows the path, not accuracy.")
    print("Next: myoctl demo --console, or myoctl train --help")


def _open_console(args: Namespace) -> None:
    address = console.address_of(args)
    from myoctl.console.data_folder import DataFolder, new_token
    from myoctl.console.server import serve

    interrupt_on_signals(signal.SIGHUP)  # or a closed terminal would leave the folder behind
    with address.bind() as listener, tempfile.TemporaryDirectory(prefix="myoctl-") as name:
        folder, token = Path(name), new_token()
        log.info("Calibrating on a simulated arm, to run on that arm's next day.")
        calibration = [record_session(Arm(day=1))]
        (folder / "day1.onnx").write_bytes(train(calibration, choose(calibration).load({})).data)
        with _daemon(folder, subprocess.DEVNULL) as daemon:
            console.show_link(address, link := address.link(listener.getsockname()[1], token))
            log.info("The arm is simulated. Ctrl-C ends the demo, and removes all that it saved.")
            if sys.stdout.isatty() and {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys():
                threading.Thread(target=webbrowser.open, args=[link], daemon=True).start()
            end = time.monotonic() + (args.seconds or math.inf)

            def goes_on() -> bool:
                if daemon.poll() not in (None, 0):
                    raise RuntimeError(f"the daemon ended with status {daemon.returncode}")
                return time.monotonic() < end

            serve(
                folder / "control",
                address,
                listener,
                DataFolder(folder / "console"),
                token,
                goes_on,
            )


def _endpoint(folder: Path) -> str:
    return f"ipc://@{folder.name}"  # private, so that a real daemon is not disturbed


@contextmanager
def _daemon(folder: Path, stderr: int) -> Iterator["subprocess.Popen[str]"]:
    command = [sys.executable, "-m", "myoctl", "run", "--model", "day1.onnx", "--device", "sim:2"]
    command += ["--publish", _endpoint(folder), "--control", "control", "--state", "."]
    with subprocess.Popen(command, cwd=folder, stderr=stderr, text=True) as daemon:
        try:
            yield daemon
        finally:
            daemon.terminate()


def _live_decisions(folder: Path, samples: float) -> Iterator[Decision]:
    with (
        Subscriber(_endpoint(folder), newest_only=False) as subscriber,
        _daemon(folder, subprocess.PIPE) as daemon,
    ):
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
