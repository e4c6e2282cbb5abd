"""What systemd and its users see of the daemon: the journal, reloads, and how it ends."""

import os
import re
import shlex
import signal
import socket
import subprocess

import pytest

from myoctl.daemon import places
from tests.daemon.test_holes import after, arguments
from tests.helpers import MYOCTL, PATIENCE_S, assert_refused, cli, finish, free_port, wait_for
from tests.service.test_unit import values


def test_the_journal_gets_priorities_and_after_a_hang_the_stacks(daemon, tmp_path):
    with (tmp_path / "journal").open("w") as journal:
        stream = os.fstat(journal.fileno())
        env = os.environ | {"JOURNAL_STREAM": f"{stream.st_dev}:{stream.st_ino}"}
        words = [*arguments(daemon, f"curry:127.0.0.1:{free_port()}"), "--state", "state"]
        command = ["prlimit", "--core=0", *MYOCTL, *words]
        with subprocess.Popen(command, stderr=journal, env=env, cwd=tmp_path) as process:
            try:
                wait_for(lambda: "State: " in (tmp_path / "journal").read_text())
            finally:
                process.send_signal(signal.SIGABRT)  # as the watchdog does
        subprocess.run([*MYOCTL, "walk"], stderr=journal, env=env, check=False)
    text = (tmp_path / "journal").read_text()
    for line in ("<6>Model ", "<4>State: no_signal", "<3>error: ", r'  File ".*loop\.py", .* run'):
        assert re.search(f"^{line}", text, re.MULTILINE), text
    piped = subprocess.run([*MYOCTL, "walk"], capture_output=True, env=env, check=False)
    assert piped.stderr.startswith(b"error: ")


def test_the_units_reload_fails_when_the_model_is_refused(daemon, tmp_path):
    (tmp_path / "myoctl.toml").write_text(f'control = "{daemon.control}"')
    command = values("ExecReload")[0].partition("/bin/myoctl ")[2]
    reload = shlex.split(command.replace("/etc/myoctl", str(tmp_path)))
    daemon.start_unhurried()
    assert cli(*reload).status == 0
    daemon.model.write_text("damaged")
    assert_refused(cli(*reload), "goes on")


def test_only_what_may_pass_is_tried_again(daemon, start):
    env = {"NOTIFY_SOCKET": f"@myoctl-retry-{os.getpid()}"}
    hasty = after("import myoctl.daemon.restart as n; n.RETRY_S = 0")
    wrong = finish(start(*arguments(daemon, "simm"), env=env))
    assert [str(wrong.status)] == values("RestartPreventExitStatus")
    with (
        socket.create_server(("127.0.0.1", int(daemon.endpoint.rpartition(":")[2]))),
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager,
    ):
        manager.bind(env["NOTIFY_SOCKET"].replace("@", "\0"))
        manager.settimeout(PATIENCE_S)
        busy = finish(start(*arguments(daemon), command=hasty, env=env))
        assert (busy.status, "is in use" in busy.err) == (75, True)
        assert manager.recv(4096).startswith(b"EXTEND_TIMEOUT_USEC=")


@pytest.mark.parametrize(("end", "status"), [(signal.SIGTERM, 0), (signal.SIGKILL, 1)])
def test_the_monitor_fails_only_if_the_daemon_did(daemon, start, end, status):
    daemon.model.unlink()
    daemon.start("sim", "--await-model")
    monitor = start("monitor", "--control", daemon.control)
    assert re.match(r"no_model .* levels( \S+){8}$", next(x for x in monitor.stdout if "lev" in x))
    daemon.process.send_signal(end)
    result = finish(monitor)
    assert (result.status, "error" in result.err) == (status, bool(status))


def test_a_stopped_service_is_to_be_started_by_systemctl(tmp_path, monkeypatch):
    monkeypatch.delenv("RUNTIME_DIRECTORY", raising=False)
    monkeypatch.setenv("XDG_RUNTIME_DIR", "/nonexistent")
    monkeypatch.setattr(places, "SERVICE_SOCKET", tmp_path / "run/control.sock")
    monkeypatch.setattr(places, "UNITS", [tmp_path / "myoctl.service"])
    assert "`myoctl run`" in cli("status").err
    places.UNITS[0].touch()
    assert "`sudo systemctl start myoctl`" in cli("status").err
    assert "systemctl" in cli("calibrate", "--yes", "--out", tmp_path / "day1").err
    assert "`myoctl run`" in cli("status", "--control", "/nonexistent/own").err
