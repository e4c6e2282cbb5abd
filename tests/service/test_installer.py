"""The installer only ever stages into temporary folders here."""

import runpy
import sys

import pytest

from tests.helpers import assert_refused
from tests.service.common import ROOT, SYSTEMD, needs, run

INSTALLER = ROOT / "tools/install-service"
UNIT, SETTINGS = "etc/systemd/system/myoctl.service", "etc/myoctl/myoctl.toml"


def stage(root, *options):
    # With no PATH, it cannot have run systemctl or made a user.
    return run(sys.executable, INSTALLER, "--root", root, *options, env={"PATH": ""}, umask=0o077)


def contents(root):
    paths = [path for path in root.rglob("*") if path.is_file() and not path.is_symlink()]
    return {str(path.relative_to(root)): path.read_text() for path in paths}


def test_staging_twice(tmp_path):
    assert stage(tmp_path).status == 0
    first = contents(tmp_path)
    assert first == {
        UNIT: (SYSTEMD / "myoctl.service").read_text(),
        "etc/systemd/system/myoctl-drive.service": (SYSTEMD / "myoctl-drive.service").read_text(),
        SETTINGS: (SYSTEMD / "myoctl.toml").read_text(),
        "etc/sysusers.d/myoctl.conf": (SYSTEMD / "myoctl.sysusers").read_text(),
        "etc/udev/rules.d/70-myoctl.rules": (SYSTEMD / "70-myoctl.rules").read_text(),
    }
    assert {(tmp_path / name).stat().st_mode & 0o777 for name in first} == {0o644}
    assert (tmp_path / "etc/myoctl").stat().st_mode & 0o777 == 0o755
    assert str((tmp_path / "usr/local/bin/myoctl").readlink()) == "/opt/myoctl/bin/myoctl"

    (tmp_path / SETTINGS).write_text("mine")
    (tmp_path / UNIT).write_text("an older release's")
    assert stage(tmp_path).status == 0
    assert contents(tmp_path) == first | {SETTINGS: "mine"}


def test_another_program(tmp_path):
    assert stage(tmp_path, "--program", "/srv/env/bin/myoctl").status == 0
    assert "\nExecStart=/srv/env/bin/myoctl run " in (tmp_path / UNIT).read_text()


@pytest.mark.parametrize("program", ["/home/pi/.venv/bin/myoctl", "bin/myoctl", "/opt/a b/%i"])
def test_a_program_that_the_service_could_not_run(tmp_path, program):
    assert_refused(stage(tmp_path, "--program", program), program)
    assert contents(tmp_path) == {}


def test_a_root_that_is_a_file(tmp_path):
    (tmp_path / "image").touch()
    assert_refused(stage(tmp_path / "image"), tmp_path / "image", "Not a directory")


@needs("systemd-sysusers")
def test_the_user_is_the_units(tmp_path):
    stage(tmp_path)
    result = run("systemd-sysusers", "--dry-run", f"--root={tmp_path}")
    assert (result.status, "Creating user 'myoctl'" in result.err) == (0, True), result.err
    assert "\nUser=myoctl\nGroup=myoctl\n" in (tmp_path / UNIT).read_text()


def test_activation_with_stand_ins(tmp_path, monkeypatch):
    installer = runpy.run_path(str(INSTALLER))
    for tool in ("systemd-sysusers", "systemctl", "udevadm"):
        (tmp_path / tool).write_text(f"#!/bin/sh\necho {tool} >>'{tmp_path}/log'\n")
        (tmp_path / tool).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    installer["activate"]()
    log = (tmp_path / "log").read_text().split()
    assert log == ["systemd-sysusers", "systemctl", "udevadm", "udevadm"]
    (tmp_path / "udevadm").unlink()
    with pytest.raises(installer["Refusal"], match="`udevadm control --reload` failed"):
        installer["activate"]()
