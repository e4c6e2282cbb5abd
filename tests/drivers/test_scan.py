"""`myoctl devices --scan`, on a sysfs tree of plain files and on real LSL outlets."""

import os
import shlex

import pylsl
import pytest

from myoctl.drivers import scan
from myoctl.drivers.lsl import Lsl
from tests.drivers.rigs import emulated, first_rows, noise, rig_of
from tests.helpers import assert_refused, cli, free_port


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.setattr(scan, "ROOT", tmp_path)
    monkeypatch.setattr(scan, "lsl_streams", list)
    return tmp_path


def write(folder, **files):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(f"{text}\n")


def plug(root, name, usb_id=None, product="", by_id=None):
    """As the kernel does it: under a hub, and an adapter's port one level below its interface."""
    hub = root / "sys/devices/usb1"
    write(hub, idVendor="1d6b", idProduct="0002")
    device = hub / name / "1-1:1.0" if usb_id else root / "sys/devices/platform/serial8250"
    device = device / name if name.startswith("ttyUSB") else device
    write(folder := device / "tty" / name)
    (folder / "device").symlink_to(device)
    if usb_id:
        write(hub / name, idVendor=usb_id[:4], idProduct=usb_id[5:], product=product)
    write(root / "sys/class/tty")
    write(root / "dev/serial/by-id")
    (root / "sys/class/tty" / name).symlink_to(folder)
    os.mkfifo(root / "dev" / name)
    if by_id:
        (root / "dev/serial/by-id" / by_id).symlink_to(f"../../{name}")
    return folder


def test_ports_by_their_usb_ids_and_adcs_by_their_names(root):
    plug(root, "ttyACM0", "2458:0001", "Low Energy Dongle", by_id="usb-Bluegiga_1")
    plug(root, "ttyACM1", "2341:0043")
    plug(root, "ttyUSB0", "0403:6015")
    plug(root, "ttyUSB1", "dead:beef")
    plug(root, "ttyS0")
    write(plug(root, "rfcomm0", "0a12:0001"), address="20:16:07:18:15:9a")
    adcs = root / "sys/bus/iio/devices"
    for number, name in enumerate(["ad7606", "mcp3008", "twin", "twin", "thermometer"]):
        write(adcs / f"iio:device{number}", name=name)
    write(adcs / "iio:device1", in_voltage0_raw=0)
    for number in (0, 2, 3):
        write(adcs / f"iio:device{number}/buffer0", in_voltage0_en=0)
    found = cli("devices", "--scan", "--json").json()["found"]
    assert [(each["usb_id"], each["devices"][:1]) for each in found] == [
        (None, [f"bitalino:{root}/dev/rfcomm0"]),
        ("2458:0001", [f"myo:{root}/dev/serial/by-id/usb-Bluegiga_1"]),
        ("2341:0043", [f"chords:{root}/dev/ttyACM1"]),
        ("0403:6015", [f"cyton:{root}/dev/ttyUSB0"]),
        ("dead:beef", [f"chords:{root}/dev/ttyUSB1"]),
        (None, ["iio:ad7606"]),
        (None, []),
        (None, ["iio:iio:device2"]),
        (None, ["iio:iio:device3"]),
    ]
    assert "20:16:07:18:15:9A" in found[0]["description"]
    assert "single readings" in found[6]["problem"]


def test_what_it_prints_opens_the_device_and_the_scan_does_not(root):
    plug(root, "ttyUSB0", "0403:6015", "red \x1b[31m", by_id="it's; mine")
    rig, node = rig_of("cyton"), root / "dev/ttyUSB0"
    with emulated(rig, noise(rig, 1)) as (emulation, _):
        node.unlink()
        node.symlink_to(emulation.address)
        unused = emulation.amplifier
        lines = cli("devices", "--scan").out.splitlines()
        assert emulation.amplifier is unused
        assert first_rows(shlex.split(lines[1])[1])[0].rate == 250
    assert lines[0].startswith(f"{node} [USB 0403:6015]: FTDI")
    assert lines[0].endswith(r"(red \x1b[31m)")


def test_lsl_streams(tmp_path, monkeypatch):
    monkeypatch.setattr(scan, "ROOT", tmp_path)
    tag = f" {free_port()}"
    kinds = [("arm", "float32"), ("cues", "string"), ("twin", "int16"), ("twin", "int16")]
    outlets = [
        pylsl.StreamOutlet(pylsl.StreamInfo(n + tag, "EMG", 4, 500, k, "")) for n, k in kinds
    ]
    found = cli("devices", "--scan", "--json").json()["found"]
    found = [each for each in found if each["where"].endswith(tag)]
    assert [each["devices"] for each in found] == [[f"lsl:arm{tag}"], [], [], []]
    assert found[0]["description"].startswith("EMG, 4 channels at 500 Hz")
    assert "same name" in found[2]["problem"]
    del outlets


def test_nothing_is_here(root, monkeypatch):
    monkeypatch.setattr(Lsl, "missing", lambda: "pip install pylsl")
    result = cli("devices", "--scan")
    assert (result.status, result.out[:16]) == (0, "Found no device.")
    assert "pip install pylsl" in result.err
    assert_refused(cli("devices", "myo", "--scan"), "Leave out 'myo'")
