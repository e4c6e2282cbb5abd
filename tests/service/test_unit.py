"""The unit, checked by systemd's offline tools and against the real daemon. It is never started."""

import os
import re
import shlex
import shutil
import signal
import socket
import sys
import tempfile

import pytest

from myoctl.client import Subscriber
from myoctl.daemon.settings import load_settings
from tests.helpers import (
    MYOCTL,
    PATIENCE_S,
    UNHURRIED,
    cli,
    finish,
    free_port,
    receive_until,
    trained,
    wait_for,
)
from tests.service.common import SYSTEMD, needs, run

UNIT = SYSTEMD / "myoctl.service"


@pytest.fixture
def runtime():
    with tempfile.TemporaryDirectory() as folder:  # short enough for a socket's path
        yield folder


def values(key):
    return re.findall(rf"^{key}=(.*)$", UNIT.read_text(), re.MULTILINE)


def allowed_calls():
    listing = run("systemd-analyze", "syscall-filter").out
    groups = {
        lines[0]: [line.strip() for line in lines[1:] if "#" not in line]
        for block in listing.strip().split("\n\n")
        if (lines := block.splitlines())
    }

    def expand(names):
        return {call for n in names for call in (expand(groups[n]) if n[0] == "@" else [n])}

    allowed = set()
    for line in values("SystemCallFilter"):
        calls = expand(line.removeprefix("~").split())
        allowed = allowed - calls if line.startswith("~") else allowed | calls
    return allowed


@needs("systemd-analyze")
def test_systemd_finds_no_fault(tmp_path):
    text = UNIT.read_text()
    text = text.replace("/opt/myoctl/bin/myoctl", sys.executable)  # it wants that to exist
    (tmp_path / UNIT.name).write_text(text)
    result = run("systemd-analyze", "verify", "--man=no", tmp_path / UNIT.name)
    assert (result.status, result.out, result.err) == (0, "", "")


@needs("systemd-analyze")
def test_exposure():
    result = run("systemd-analyze", "security", "--offline=true", UNIT)
    if "unrecognized option" in result.err:
        pytest.skip("needs systemd 250 or later")
    # Each version weighs the settings a little differently.
    most = 1.5 if run("systemd-analyze", "--version").out.startswith("systemd 252 ") else 2.0
    assert float(re.search(r"Overall exposure level.*: (\d+\.\d)", result.out)[1]) <= most


@needs("systemd-analyze")
@needs("strace")
@pytest.mark.parametrize("kind", ["serial-text", "curry:127.0.0.1:{port}"])
def test_the_sandbox_admits_what_the_daemon_does(start, files, day1, tmp_path, runtime, kind):
    if run("strace", "true").status:
        pytest.skip("needs permission to trace")
    emulator = start("emulate", kind.format(port=free_port()))
    endpoint = f"tcp://127.0.0.1:{free_port()}"
    shutil.copy(SYSTEMD / "myoctl.toml", tmp_path)
    shutil.copy(files / "model.onnx", tmp_path)
    other = trained(day1, "hudgins")
    notify = f"myoctl-test-{os.getpid()}"
    env = dict(pair.split("=") for pair in " ".join(values("Environment")).split())
    env |= {"NOTIFY_SOCKET": f"@{notify}", "WATCHDOG_USEC": "300000"}
    env |= {"STATE_DIRECTORY": str(tmp_path / "state"), "RUNTIME_DIRECTORY": runtime}
    arguments = shlex.split(values("ExecStart")[0].replace("/etc/myoctl", "."))[1:]
    arguments += ["--device", emulator.stdout.readline().strip(), "--publish", endpoint]

    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager, Subscriber(endpoint) as hand:
        manager.bind(f"\0{notify}")
        manager.settimeout(PATIENCE_S)
        # With -D the process that we hold is the daemon itself, and strace ends with it.
        tracing = ["strace", "-D", "-f", "-o", "trace", *MYOCTL]
        daemon = start(*arguments, *UNHURRIED, command=tracing, env=env)
        assert manager.recv(4096) == b"READY=1"
        while manager.recv(4096) != b"WATCHDOG=1":
            pass
        first = receive_until(hand, lambda d: d.raw_label)[-1].model
        (tmp_path / "model.onnx").write_bytes(other.data)
        daemon.send_signal(signal.SIGHUP)
        receive_until(hand, lambda d: d.model != first)
        for command in ("status", "pause", "resume", "rollback", "usage"):
            assert cli(command, "--control", f"{runtime}/control.sock").status == 0
        daemon.terminate()
        assert finish(daemon).status == 0

    def whole_trace():
        text = (tmp_path / "trace").read_text()
        return re.search(rf"^{daemon.pid} +\+\+\+ exited", text, re.MULTILINE) and text

    trace = wait_for(whole_trace)
    calls = set(re.findall(r"^\d+ +(\w+)\(", trace, re.MULTILINE))
    assert {"execve", "fsync", "flock", "accept4", "exit_group"} <= calls
    assert calls - allowed_calls() == set()
    families = set(re.findall(r" socket(?:pair)?\((\w+)", trace))
    assert {"AF_UNIX", "AF_INET"} <= families <= set(values("RestrictAddressFamilies")[0].split())
    # What MemoryDenyWriteExecute= refuses
    assert re.findall(r" mmap2?\(.*PROT_WRITE\|PROT_EXEC|mprotect\(.*PROT_EXEC", trace) == []


def test_the_example_settings_load_with_every_line_in_force(tmp_path):
    text = re.sub(r"^# (\w+ = )", r"\1", (SYSTEMD / "myoctl.toml").read_text(), flags=re.MULTILINE)
    (tmp_path / "myoctl.toml").write_text(text)
    settings = load_settings(tmp_path / "myoctl.toml", {})
    assert settings.model == str(tmp_path / "model.onnx")
    assert (settings.channels, settings.budget_ms, settings.stale_ms) == ("1-4,7", 100, 300)


ADC_FILES = ["buffer0/enable", "buffer/length", "scan_elements/in_voltage0_en"]
ADC_FILES += ["trigger/current_trigger", "sampling_frequency", "in_voltage0_sampling_frequency"]


@pytest.mark.parametrize(
    ("kernel", "written"), [("iio:device", ADC_FILES), ("trigger", ["sampling_frequency"])]
)
def test_the_udev_command_opens_only_what_the_driver_writes(tmp_path, kernel, written):
    modes = dict.fromkeys([*written, "uevent", "power/control", "in_voltage_scale"], 0o644)
    modes["buffer0/in_voltage0_type"] = 0o444
    for name, mode in modes.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
        (tmp_path / name).chmod(mode)
    rules = (SYSTEMD / "70-myoctl.rules").read_text()
    command = re.search(rf'KERNEL=="{kernel}\*".*\n *RUN\+="(.*)"', rules)[1]
    words = [{"/sys%p": tmp_path, "myoctl": os.getgid()}.get(w, w) for w in command.split()]
    assert run(*words).status == 0
    assert [name for name in modes if (tmp_path / name).stat().st_mode & 0o020] == written
