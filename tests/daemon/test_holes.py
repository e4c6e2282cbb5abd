"""What can go wrong around the daemon, through the real one: its terminal, files, threads, log."""

import fcntl
import json
import os
import re
import resource
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress

import pytest

from myoctl.client import Subscriber
from myoctl.daemon.hangup import LATE_S
from myoctl.daemon.spool import MAX_BYTES, Spool
from tests.drivers.rigs import emulated, rig_of
from tests.helpers import (
    MYOCTL,
    PATIENCE_S,
    UNHURRIED,
    assert_refused,
    finish,
    free_port,
    receive_until,
    wait_for,
)


def stopping(decision):
    return decision.state == "stopping"


def answers(daemon):
    return daemon.ask("status").status == 0


def arguments(daemon, device="sim"):
    places = ["--publish", daemon.endpoint, "--control", daemon.control]
    return ["run", "--model", daemon.model, "--device", device, *places]


def after(prelude):
    """The command line, in a process that has first run this."""
    main = "import sys; from myoctl.cli.main import main; sys.exit(main())"
    return [sys.executable, "-c", f"{prelude}\n{main}"]


IN_A_TERMINAL = """import os, signal, sys
signal.signal(signal.SIGHUP, signal.SIG_DFL)
os.login_tty(os.open(sys.argv[1], os.O_RDWR))
os.execvp(sys.argv[2], sys.argv[2:])"""


@pytest.fixture
def terminal(start, daemon):
    """Types `myoctl run` into a real shell. Gives the terminal's window, and the daemon's pid."""
    master, slave = os.openpty()
    pids = []

    def type_in(before=""):
        shell = [sys.executable, "-c", IN_A_TERMINAL, os.ttyname(slave), "bash", "--norc", "-i"]
        start(command=shell, env={"HISTFILE": ""})
        words = subprocess.list2cmdline([*MYOCTL, *arguments(daemon), *UNHURRIED])
        window.write(f"{before} {words}\n".encode())
        wait_for(lambda: answers(daemon))
        pids.append(os.pidfd_open(pid := daemon.status()["pid"]))
        daemon.until(lambda d: d.raw_label)
        return window, pid

    with os.fdopen(master, "wb", buffering=0) as window, os.fdopen(slave, "rb"):
        yield type_in
    for pid in pids:
        with suppress(ProcessLookupError):
            signal.pidfd_send_signal(pid, signal.SIGKILL)
        os.close(pid)


def test_a_closed_terminal_ends_it_and_a_sighup_reloads(daemon, terminal, model, other_model):
    window, pid = terminal()
    daemon.model.write_bytes(other_model.data)
    os.kill(pid, signal.SIGHUP)
    daemon.until(lambda d: d.model == other_model.id)
    assert daemon.ask("rollback").status == 0
    window.close()
    assert daemon.until(stopping)[-1].model == model.id
    wait_for(lambda: not daemon.control.exists())


def test_under_nohup_it_goes_on_and_keeps_a_rollback(daemon, terminal, model, other_model):
    window, pid = terminal("nohup")
    daemon.model.write_bytes(other_model.data)
    assert (daemon.ask("reload").status, daemon.ask("rollback").status) == (0, 0)
    sample = daemon.until(lambda d: d.raw_label)[-1].sample
    window.close()
    daemon.until(lambda d: d.sample > sample + 1000 * LATE_S + 1000)
    assert daemon.status()["model"] == model.id
    wait_for(lambda: os.kill(pid, signal.SIGHUP) or daemon.status()["model"] == other_model.id)


def test_removed_sockets_and_state_are_put_back(daemon, tmp_path):
    daemon.endpoint = f"ipc://{daemon.control}-decisions"
    options = ["--state", daemon.control.parent / "state", *UNHURRIED]
    daemon.start("sim", *options)
    assert daemon.ask("tune", "open", "--off").status == 0
    assert daemon.ask("pause").status == 0
    shutil.rmtree(daemon.control.parent)
    wait_for(lambda: answers(daemon) and (daemon.control.parent / "state/tuning.json").exists())
    with Subscriber(daemon.endpoint) as subscriber:
        assert receive_until(subscriber, lambda d: True)[-1].state == "paused"
    daemon.kill()
    daemon.start("sim", *options)
    status = daemon.status()
    assert (status["state"], status["tuning"]["classes"]["open"]["off"]) == ("paused", True)

    daemon.process.send_signal(signal.SIGSTOP)
    os.waitpid(daemon.process.pid, os.WUNTRACED)
    daemon.control.unlink()
    daemon.control.write_text("not ours")  # so that it cannot be put back
    daemon.process.send_signal(signal.SIGCONT)
    assert_refused(finish(daemon.process), "control socket is gone")
    assert daemon.control.read_text() == "not ours"


THREAD_FAULTS = {
    "the control thread died of ZeroDivisionError": "ControlServer._restore = lambda _: 1 / well()",
    "the control thread has ended": "ControlServer._accept = lambda _: wait_while(well)",
    "the reader thread died of SystemExit": "Reader._run = lambda _: sys.exit(wait_while(well))",
}
THREAD_PRELUDE = """import os, sys, time
from myoctl.daemon.control import ControlServer
from myoctl.daemon.reader import Reader
well = lambda: not os.path.exists("die")
def wait_while(condition):
    while condition():
        time.sleep(0.01)
"""


@pytest.mark.parametrize("words", THREAD_FAULTS)
def test_a_dead_thread_stops_the_limb_and_ends_it(daemon, start, tmp_path, words):
    process = start(*arguments(daemon), command=after(THREAD_PRELUDE + THREAD_FAULTS[words]))
    daemon.until(lambda d: True)
    (tmp_path / "die").touch()
    assert daemon.until(stopping)[-1].speed == 0
    result = finish(process)
    assert (result.status, words in result.err, "Traceback" in result.err) == (1, True, False)


def test_it_ends_when_it_can_accept_no_command(daemon):
    daemon.start_unhurried()
    daemon.until(lambda d: d.raw_label)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_NOFILE, (3, 3))
    with socket.socket(socket.AF_UNIX) as client:
        client.connect(str(daemon.control))
        daemon.until(stopping)
    assert "Too many open files" in finish(daemon.process).err


def test_a_log_that_nobody_reads_blocks_neither_decisions_nor_a_pause_nor_the_end(daemon):
    daemon.start_unhurried()
    log = f"/proc/{daemon.process.pid}/fd/2"
    with os.fdopen(os.open(log, os.O_WRONLY | os.O_NONBLOCK), "wb", buffering=0) as pipe:
        while pipe.write(b"."):
            pass
    for _ in range(2):  # each is logged
        assert daemon.ask("pause").status == 0
        daemon.until(lambda d: d.state == "paused")
        assert daemon.ask("resume").out == "Resumed.\n"
        daemon.until(lambda d: d.state != "paused")
    assert daemon.ask("reload").status == 0
    daemon.process.terminate()
    daemon.until(stopping)
    assert daemon.process.wait(PATIENCE_S) == 0


def test_the_spool_keeps_the_newest_lines_and_counts_the_rest():
    reading, writing = os.pipe()
    fcntl.fcntl(writing, fcntl.F_SETPIPE_SZ, 4096)
    spool, count, lines = Spool(writing, "utf-8"), 20_000, []
    for number in range(count):
        print(f"{number:>99}", file=spool)
    with os.fdopen(reading) as log, os.fdopen(writing):
        while lines[-1:] != [str(count - 1)]:
            lines.append(log.readline().strip())
    expected = 0
    for line in lines:
        if dropped := re.fullmatch(r"warning: .* dropped here: (\d+)", line):
            expected += int(dropped[1])
        else:
            assert int(line) == expected
            expected += 1
    assert 100 * len(lines) < MAX_BYTES + 10_000


SLOW_DISK = """import os, time
sync = os.fsync
def slowly(descriptor):
    while os.path.exists("slow"):
        open("syncing", "w").close()
        time.sleep(0.01)
    sync(descriptor)
os.fsync = slowly"""


def test_a_resume_that_is_held_up_undoes_no_later_pause(daemon, start, tmp_path):
    process = start(*arguments(daemon), *UNHURRIED, command=after(SLOW_DISK))
    wait_for(lambda: daemon.ask("pause").status == 0)
    daemon.until(lambda d: d.state == "paused")

    def request(**words):
        client = socket.socket(socket.AF_UNIX)
        client.settimeout(PATIENCE_S)
        client.connect(str(daemon.control))
        client.sendall(json.dumps(words).encode() + b"\n")
        return client

    process.send_signal(signal.SIGSTOP)
    os.waitpid(process.pid, os.WUNTRACED)
    request(command="resume").close()  # as the command does, when it gets no answer
    process.send_signal(signal.SIGCONT)
    sample = daemon.until(lambda d: d.raw_label)[-1].sample
    received = daemon.until(lambda d: d.sample > sample + 500)
    assert daemon.status()["paused"]

    (tmp_path / "slow").touch()
    with request(command="resume") as resume:
        wait_for((tmp_path / "syncing").exists)  # so a resume, too, outlasts a power cut
        with request(command="pause", reason="again") as pause:
            wait_for(lambda: daemon.status()["paused"] == "again")
            (tmp_path / "slow").unlink()
            assert b"Still paused" in resume.recv(9999) and b'"again"' in pause.recv(9999)
    process.terminate()
    assert {d.state for d in received + daemon.until(stopping)} == {"paused", "stopping"}
    process.wait()
    daemon.start_unhurried()
    assert daemon.status()["paused"] == "again"


def test_a_second_daemon_cannot_take_the_state(daemon, start, tmp_path):
    (tmp_path / "state").mkdir()
    (tmp_path / "state/locked").touch()
    (tmp_path / "state").chmod(0o555)
    (tmp_path / "alias").symlink_to("state")
    daemon.start("sim", "--state", "state")
    elsewhere = ["--publish", f"tcp://127.0.0.1:{free_port()}", "--control", f"{daemon.control}2"]
    second = start(*arguments(daemon), *elsewhere, "--state", "alias")
    assert_refused(finish(second), "alias is in use", "--state")
    (tmp_path / "state").chmod(0o755)
    assert "still locked" in daemon.ask("resume").out


def test_it_runs_where_no_state_can_be_kept(daemon):
    daemon.start("sim", "--state", daemon.model / "state")
    daemon.until(lambda d: d.raw_label)
    assert_refused(daemon.ask("pause"), "Paused, but not past a restart")
    daemon.until(lambda d: d.state == "paused")


# As the kernel does: of these clocks, only the monotonic one leaves out the sleep.
SLEEPS_ON_SIGUSR1 = """import signal, time
slept, read = [], time.clock_gettime
time.clock_gettime = lambda clock: read(clock) + sum(slept) * (clock == time.CLOCK_BOOTTIME)
signal.signal(signal.SIGUSR1, lambda *_: slept.append(3600))"""


def test_samples_from_before_a_sleep_are_old(daemon, start, grip):
    with emulated(rig_of("curry")._replace(rate=1000), grip, loop=True) as (_, device):
        process = start(*arguments(daemon, device), *UNHURRIED, command=after(SLEEPS_ON_SIGUSR1))
        daemon.until_it_grips()
        process.send_signal(signal.SIGUSR1)
        daemon.until(lambda d: d.state == "no_signal")
        daemon.until_it_grips()
        assert daemon.status()["skipped_samples"] > 0


def test_a_decision_from_before_a_sleep_is_old(daemon, monkeypatch):
    daemon.start_unhurried()
    with Subscriber(daemon.endpoint, stale_ms=60_000) as subscriber:
        receive_until(subscriber, lambda d: d.speed > 0)
        read = time.clock_gettime
        slept = {time.CLOCK_BOOTTIME: 3600}
        monkeypatch.setattr(time, "clock_gettime", lambda c: read(c) + slept.get(c, 0))
        assert subscriber.latest().seq == -1
        wait_for(lambda: subscriber.latest().seq >= 0)
