"""Keys are typed into real shells, where `myoctl` is a function that shows what it was given."""

import os
import pty
import re
import select
import shutil
import subprocess
from contextlib import contextmanager

import pytest

from myoctl.actuators.registry import TARGETS
from tests.helpers import PATIENCE_S, assert_refused, cli

TYPED = {
    "cal\t": "calibrate",
    "--vers\t": "--version",
    "train --resp\t": "train --responsive",
    "train --decimal c\t": "train --decimal comma",
    "train --recipe hud\t": "train --recipe hudgins",
    "train --recipe my\t": "train --recipe my.toml",
    "train --rate 200 day\t": "train --rate 200 day1.bdf",
    "train two\\ w\t": "train two words.csv",
    "train model.onnx day\t": "train model.onnx day1.bdf",
    "evaluate mo\tday\t": "evaluate model.onnx day1.bdf",
    "recipes env\t": "recipes envelope",
    "run --device trig\t": "run --device trigno",
    "run --device replay:day\t": "run --device replay:day1.bdf",
    "run --device replay:day1.bdf --model mo\t": "run --device replay:day1.bdf --model model.onnx",
    "run --rate day\t": "run --rate day",
    "calibrate --update mo\t--dev\t": "calibrate --update model.onnx --device",
    "drive dyn\t": "drive dynamixel",
    "emulate abi\t": "emulate ability-hand",
    "emulate trigno --stall 1:2 --loo\t": "emulate trigno --stall 1:2 --loop",
    "compare --classifiers nai\t": "compare --classifiers naive-bayes",
    "completion z\t": "completion zsh",
}
OPTIONAL_VALUE = {"calibrate --update --dev\t": "calibrate --update --device"}
EQUALS = {"train --recipe=hud\t": "train --recipe=hudgins"}
SHOW = 'printf "%s%s>\\n" "<" "$*"'
SHELLS = {
    "bash": (["--norc"], f"myoctl() {{ {SHOW}; }}; . ./_myoctl", OPTIONAL_VALUE | EQUALS),
    "zsh": (
        ["-f"],
        f"myoctl() {{ {SHOW}; }}; fpath=($PWD $fpath); autoload compinit; compinit -uD",
        OPTIONAL_VALUE,
    ),
    "fish": (
        ["--no-config"],
        f"function myoctl; {SHOW.replace('*', 'argv')}; end; source _myoctl",
        EQUALS,
    ),
}


@contextmanager
def terminal(command, folder):
    """Gives a function that types a line, and returns the words that reached `myoctl`."""
    ours, theirs = pty.openpty()
    env = {"PATH": os.environ["PATH"], "HOME": str(folder), "TERM": "dumb", "LANG": "C.UTF-8"}
    streams = dict.fromkeys(["stdin", "stdout", "stderr"], theirs)
    process = subprocess.Popen(["setsid", "--ctty", *command], cwd=folder, env=env, **streams)

    def enter(line):
        os.write(ours, f"{line}\n".encode())
        seen = ""
        while not (shown := re.search(r"<([^<>\"]*)>\r", seen)):
            assert select.select([ours], [], [], PATIENCE_S)[0], seen
            seen += os.read(ours, 4096).decode(errors="replace")
        return shown[1]

    try:
        yield enter
    finally:
        process.kill()
        process.wait()
        os.close(ours)
        os.close(theirs)


@pytest.mark.parametrize("shell", SHELLS)
@pytest.mark.slow
def test_tab_completes(shell, tmp_path):
    if not shutil.which(shell):
        pytest.skip(f"needs {shell}")
    for name in ("day1.bdf", "model.onnx", "my.toml", "two words.csv"):
        (tmp_path / name).touch()
    (tmp_path / "_myoctl").write_text(cli("completion", shell).out)
    flags, setup, more = SHELLS[shell]
    with terminal([shell, *flags], tmp_path) as enter:
        assert enter(f"{setup}; myoctl ready") == "ready"
        assert {keys: enter(f"myoctl {keys}") for keys in TYPED | more} == TYPED | more


def test_a_plug_in_is_offered_unless_its_name_would_be_code(monkeypatch):
    monkeypatch.setattr(TARGETS, "added", lambda: ["lab.gripper", "it's $HOME"])
    script = cli("completion", "bash").out
    assert ("lab.gripper" in script, "$HOME" in script) == (True, False)


def test_another_shell():
    assert_refused(cli("completion", "csh"), "csh", "bash")
