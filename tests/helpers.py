import contextlib
import io
import itertools
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass

from myoctl.cli.main import main
from myoctl.model.recipe import DataSettings, amend, load_recipe, shipped_recipes
from myoctl.model.rules import current
from myoctl.simulation.arm import Arm
from myoctl.training.train import train

CLASSES = ("close", "open", "flexion", "rest")
GESTURE_RECIPES = [each.name for each in shipped_recipes() if each.data == DataSettings()]
RULES = current()
DEGREES = RULES.degrees
MYOCTL = [sys.executable, "-m", "myoctl"]
UNHURRIED = ["--budget-ms", "5000", "--stale-ms", "5000"]  # so that a busy machine fails no test
PATIENCE_S = 60  # only ever waited out by a failing test
_PORTS = itertools.count(
    20_000 + 3000 * int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) % 12_000, 4
)


def trained(recording, recipe="default", rest=None, **changes):
    return train([recording], amend(load_recipe(recipe), changes, "test"), rest)


@dataclass
class Result:
    status: int
    out: str
    err: str

    def lines(self):
        assert self.status == 0, self.err
        return [json.loads(line) for line in self.out.splitlines()]

    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


def cli(*arguments):
    """The real command line, in this process to save its start-up time."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    return Result(status, out.getvalue(), err.getvalue())


def assert_refused(result, *phrases):
    """Exit status 2, nothing on standard output, and one error line with these phrases."""
    errors = [line for line in result.err.splitlines() if line.startswith("error: ")]
    assert (result.status, len(errors), result.out) == (2, 1, ""), result.err
    assert "Traceback" not in result.err
    for phrase in phrases:
        assert str(phrase) in errors[0]


def free_port():
    """One that is free, as is the third above it, and below those that the kernel hands out."""
    while True:
        port = next(_PORTS)
        with contextlib.suppress(OSError), socket.socket() as first, socket.socket() as second:
            first.bind(("127.0.0.1", port))
            second.bind(("127.0.0.1", port + 3))
            return port


def wait_for(condition):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return value


def receive_until(subscriber, condition):
    """The daemon's messages, up to and including the first that meets the condition."""
    deadline = time.monotonic() + PATIENCE_S
    received = []
    for decision in subscriber:
        assert time.monotonic() < deadline, f"gave up waiting; the last were {received[-3:]}"
        if decision.seq >= 0:
            received.append(decision)
            if condition(decision):
                break
    return received


class Processes(contextlib.ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        # Short, since a socket's path has a limit; and apart from any daemon of the developer's.
        runtime = self.enter_context(tempfile.TemporaryDirectory())
        self.homes = {"XDG_RUNTIME_DIR": runtime, "XDG_STATE_HOME": runtime}

    def start(self, *arguments, command=MYOCTL, env=None):
        merged = {**os.environ, **self.homes, **(env or {})}
        process = subprocess.Popen(
            [*command, *map(str, arguments)],
            cwd=self.folder,
            env={key: value for key, value in merged.items() if value is not None},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        self.enter_context(process)
        self.callback(process.kill)
        return process


def finish(process):
    out, err = process.communicate(timeout=PATIENCE_S)
    return Result(process.returncode, out, err)


def gripping(gesture="close"):
    """An arm whose next samples hold the onset of a gesture. Without one, the limb would wait."""
    arm = Arm(day=2)
    arm.perform(gesture)
    return arm
