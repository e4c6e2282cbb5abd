"""`myoctl check`, on real daemons. systemd is a stand-in here, and real on the emulated board."""

import grp
import json
import os
import pwd
import shutil
from pathlib import Path

import pytest

from myoctl.checkup import port, running, survey, unit
from myoctl.checkup.port import Account
from myoctl.daemon import places
from tests.helpers import UNHURRIED, cli, wait_for

HEALTHY = {
    "LoadState": "loaded",
    "ActiveState": "active",
    "UnitFileState": "enabled",
    "NRestarts": "0",
    "User": pwd.getpwuid(os.geteuid()).pw_name,
    "Group": grp.getgrgid(os.getegid()).gr_name,
}
STRANGER = Account("pi", 54321, frozenset([54321]))


def check(*options):
    """Each topic's worst finding, as one line."""
    result = cli("check", "--json", *options)
    report = json.loads(result.out)
    assert result.status == (0 if report["passed"] else 1)
    findings = sorted(report["findings"], key=lambda each: each["verdict"] != "ok")
    assert all(each["remedy"] for each in findings if each["verdict"] in ("warn", "fail"))
    assert report["passed"] == all(each["verdict"] != "fail" for each in findings)
    return {each["topic"]: "{verdict}: {seen} -> {remedy}".format(**each) for each in findings}


@pytest.fixture
def service(tmp_path, monkeypatch):
    """Sets the service's settings, and what systemd says of it."""
    for tool in ("systemctl", "journalctl"):
        (tmp_path / tool).write_text(f'#!/bin/sh\n{shutil.which("cat")} "$0.says"\n')
        (tmp_path / tool).chmod(0o755)
    (tmp_path / "journalctl.says").write_text("error: It has 3 channels.\n")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path))
    monkeypatch.setattr(survey, "SERVICE_SETTINGS", tmp_path / "myoctl.toml")
    monkeypatch.setattr(survey, "HIDDEN", ["/home/someone"])
    monkeypatch.setattr(places, "SERVICE_SOCKET", tmp_path / "absent/control.sock")

    def set_up(settings='model = "model.onnx"\ndevice = "sim"', **properties):
        (tmp_path / "myoctl.toml").write_text(settings)
        lines = (f"{key}={value}\n" for key, value in (HEALTHY | properties).items())
        (tmp_path / "systemctl.says").write_text("".join(lines))

    return set_up


def test_from_no_model_to_a_working_service(daemon, service, files):
    daemon.model.unlink()
    daemon.start("sim", "--await-model", *UNHURRIED)
    service(f'model = "model.onnx"\ndevice = "sim"\ncontrol = "{daemon.control}"')
    wait_for(lambda: "gives 8 channels" in check()["device"])
    assert check()["model"].startswith("fail") and "myoctl calibrate" in check()["model"]
    shown = cli("check")
    assert shown.status == 1 and "\nFAIL  model          there is none yet" in shown.out
    assert daemon.ask("reload", files / "model.onnx").status == 0
    found = check()
    assert {found[topic][:3] for topic in ("settings", "service", "group", "model")} == {"ok:"}
    assert "not real-time" in found["scheduling"]
    daemon.ask("pause")
    assert "myoctl resume" in check()["model"]
    assert "service" not in check("--control", daemon.control)
    service(f'model = "model.onnx"\ndevice = "cyton:/dev/x"\ncontrol = "{daemon.control}"')
    assert "systemctl restart" in check()["settings"]


@pytest.mark.parametrize(
    ("properties", "verdict", "remedy"),
    [
        ({"LoadState": "not-found"}, "fail", "tools/install-service"),
        ({"LoadState": "masked"}, "fail", "unmask"),
        ({"ActiveState": "inactive"}, "fail", "enable --now"),
        ({"ActiveState": "failed", "ExecMainStatus": "2"}, "fail", "error: It has 3 channels"),
        ({"SubState": "auto-restart", "ExecMainStatus": "214"}, "fail", "Policy=other"),
        ({"SubState": "auto-restart", "ExecMainStatus": "217"}, "fail", "PrivateUsers=no"),
        ({"SubState": "auto-restart", "ExecMainStatus": "203"}, "fail", "tools/install-service"),
        ({"UnitFileState": "disabled"}, "warn", "systemctl enable"),
        ({"NRestarts": "3"}, "warn", "journalctl"),
    ],
)
def test_the_services_state(service, properties, verdict, remedy):
    service(**properties)
    found = check()["service"]
    assert found.startswith(verdict) and remedy in found


@pytest.mark.parametrize(
    ("settings", "topic", "remedy"),
    [
        ('model = "m"\ndevice = "sim"\nbudget = 1', "settings", "budget_ms"),
        ('model = "m"\ndevice = "cytn:/dev/x"', "settings", "'cyton'"),
        ('model = "/home/someone/m"\ndevice = "sim"', "settings", "cannot see /home/someone/m"),
        ("not TOML", "settings", "myoctl.toml"),
        ('model = "m"\ndevice = "cyton:/dev/not-there"', "device", "Plug it in"),
        ('model = "myoctl.toml"\ndevice = "sim"', "model", "myoctl.toml"),
    ],
)
def test_what_is_seen_with_the_service_down(service, settings, topic, remedy):
    service(settings, ActiveState="inactive")
    found = check()[topic]
    assert found.startswith("fail") and remedy in found


def test_the_group(monkeypatch):
    def verdict(members, gids):
        entry = grp.struct_group(("myoctl", "", 77, members))
        monkeypatch.setattr(grp, "getgrnam", lambda name: entry)
        return unit.group(unit.Unit({}), Account("pi", 1000, frozenset(gids)))

    assert "usermod -aG myoctl pi" in verdict([], []).remedy
    assert "Log in again" in verdict(["pi"], []).remedy
    assert verdict(["pi"], [77]).verdict == "ok"


def test_permissions_are_judged_for_the_services_user(tmp_path):
    (node := tmp_path / "ttyUSB0").touch()
    if os.geteuid() == 0:
        os.chown(node, 0, 20)
    member = Account("pi", 54321, frozenset([node.stat().st_gid]))
    node.chmod(0o660)
    assert port.permissions(node, member, is_service=True).verdict == "ok"
    assert "SupplementaryGroups=" in port.permissions(node, STRANGER, is_service=True).remedy
    node.chmod(0o640)
    assert "udev rule" in port.permissions(node, member, is_service=True).remedy
    iio = node.rename(tmp_path / "iio:device0")  # which is only read
    assert port.permissions(iio, member, is_service=True).verdict == "ok"


def test_a_class_of_device_that_the_sandbox_lacks():
    node = Path("/dev/null")
    assert "DeviceAllow=char-mem rw" in port.outside_sandbox(node, ["char-ttyUSB", "rw"]).remedy
    assert port.outside_sandbox(node, ["char-mem", "rw"]) is None


def test_the_latency_timer_and_the_stable_name(tmp_path, monkeypatch):
    monkeypatch.setattr(port, "SYS", tmp_path)
    monkeypatch.setattr(port, "BY_ID", tmp_path / "by-id")
    node, link = tmp_path / "ttyUSB0", tmp_path / "by-id/usb-FTDI"
    timer = tmp_path / "class/tty/ttyUSB0/device/latency_timer"
    for path in (link, timer):
        path.parent.mkdir(parents=True)
    link.symlink_to(node)
    assert str(link) in port.unstable_name(node).remedy
    assert port.unstable_name(link) is None
    assert str(link) in port.absence(node).remedy
    timer.write_text("16\n")
    assert "latency_timer" in port.latency_timer(link, is_open=True).remedy
    assert port.latency_timer(link, is_open=False).verdict == "unknown"
    timer.write_text("1\n")
    assert port.latency_timer(link, is_open=True).verdict == "ok"


@pytest.mark.parametrize(
    ("measured", "true_rate", "verdict"),
    [(503, None, "ok"), (470, None, "warn"), (500, 125, "warn"), (None, None, "unknown")],
)
def test_the_rate(measured, true_rate, verdict):
    status = {"rate": 500, "measured_rate": measured, "true_rate": true_rate}
    assert running.rate(status).verdict == verdict
