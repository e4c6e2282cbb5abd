"""The real command, on pseudo-terminals and ZeroMQ."""

import json
import re
import socket
import sys
import threading
import time
from contextlib import contextmanager
from dataclasses import replace

import pytest
import zmq

from myoctl import read_recording
from myoctl.emulators.hands.terminal import HANDS, HandTerminal
from myoctl.recordings.edf_writer import write_recording
from myoctl.training.train import train
from tests.helpers import PATIENCE_S, assert_refused, cli, finish, free_port, wait_for
from tests.service.common import SYSTEMD, needs, run

PATIENT = ["--stale-ms", "2000"]  # so that a busy machine fails no test


@contextmanager
def publishing(**message):
    """As release 0.1.0 does, unless given `motions`. The message may be changed meanwhile."""
    message = {"v": 1, "state": "ok", "label": "close", "speed": 1.0} | message
    endpoint, stop = f"tcp://127.0.0.1:{free_port()}", threading.Event()

    def publish():
        with zmq.Context() as context, context.socket(zmq.PUB) as publisher:
            publisher.linger = 0
            publisher.bind(endpoint)
            while not stop.wait(0.05):
                publisher.send_json(message | {"time": time.time()})

    (thread := threading.Thread(target=publish)).start()
    try:
        yield endpoint, message
    finally:
        stop.set()
        thread.join()


def read_until(stream, words):
    return next(line for line in stream if words in line)


def test_real_emg_closes_an_emulated_hand_and_drive_outlives_the_daemon(
    data, start, daemon, tmp_path
):
    folder = data / "3dc/s01"
    first, later = (read_recording(min(folder.glob(f"{part}/*"))) for part in ("train", "test"))
    spans = [span for span in first.spans if span.label in ("close", "open", "flexion", "rest")]
    daemon.model.write_bytes(train([replace(first, spans=spans)]).data)
    hold = next(span for span in later.spans if span.label == "close")
    grip = replace(later, samples=later.samples[hold.start : hold.stop], spans=[])
    write_recording(grip, tmp_path / "grip.bdf")

    address = f"curry:127.0.0.1:{free_port()}"
    amplifier = start("emulate", address, "--recording", "grip.bdf", "--loop")
    hand = start("emulate", "ability-hand", "--obstacle", 70)
    drive = start("drive", hand.stdout.readline().strip(), "--subscribe", daemon.endpoint, *PATIENT)
    assert hand.stdout.readline().startswith("1:   15.0")
    daemon.start_unhurried(amplifier.stdout.readline().strip())
    read_until(hand.stdout, "1:   70.0  2:   70.0  3:   70.0  4:   70.0  5:   70.0")
    read_until(drive.stderr, "limiting a motor")
    daemon.process.kill()
    read_until(drive.stderr, "holding: no fresh decisions")
    drive.terminate()
    assert finish(drive).status == 0


@pytest.mark.parametrize("name", HANDS)
def test_it_waits_for_the_device_follows_and_reconnects(start, tmp_path, name):
    with publishing() as (endpoint, message):
        drive = start("drive", f"{name}:{tmp_path}/port", "--subscribe", endpoint, *PATIENT)
        assert "does not exist" in read_until(drive.stderr, "waiting for the device")
        for label, way in [("close", 1), ("open", -1)]:
            message["label"], hand = label, HANDS[name]()
            motor, found = hand.motors[1], hand.motors[1].position
            hand.keep_orders = True
            with HandTerminal(hand, f"{tmp_path}/port"):
                wait_for(lambda: way * (motor.position - found) > 10)  # noqa: B023
            assert abs(hand.orders[0][1][1] - found) <= 8.1
            read_until(drive.stderr, "waiting for the device")


@pytest.mark.quick
def test_a_dry_run_prints_what_would_move_and_tells_systemd(start, tmp_path):
    motions = {"close": 0.5, "wave": 1}
    with (
        publishing(label="close+wave", motions=motions) as (endpoint, _),
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager,
    ):
        manager.bind("")
        manager.settimeout(PATIENCE_S)
        env = {"NOTIFY_SOCKET": f"@{manager.getsockname()[1:].decode()}", "WATCHDOG_USEC": "300000"}
        options = ["--subscribe", endpoint, "--dry-run", "--json", *PATIENT]
        drive = start("drive", f"serial-text:{tmp_path}/none", *options, env=env)
        assert manager.recv(4096) == b"READY=1"
        while manager.recv(4096) != b"WATCHDOG=1":
            pass
        assert json.loads(drive.stdout.readline())["positions"] == {"gripper": 90}
        assert json.loads(read_until(drive.stdout, "135"))["motions"] == {"close": 0.5}
        assert "close, open" in read_until(drive.stderr, "'wave' moves nothing")


PLUGIN = """
class Claw:
    def __init__(self, address, found):
        self.found, self.closed = found, False

    def close(self):
        self.closed = True

    def begin(self):
        if not self.closed:
            raise OSError("not yet")
        return {7: self.found}

    def move(self, goals):
        print(goals[7], flush=True)
        return goals
"""


def test_a_plug_in_target(start, tmp_path):
    (about := tmp_path / "claw-1.dist-info").mkdir()
    (about / "METADATA").write_text("Name: claw\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[myoctl.targets]\nclaw = claw:Claw\n")
    (tmp_path / "claw.py").write_text(PLUGIN)
    text = "options.found = 12\njoints.a = {id=7, min=0, max=30}\nmotions.close.a = 25"
    (tmp_path / "m.toml").write_text(text)
    with publishing() as (endpoint, _):
        drive = start("drive", "claw", "--map", "m.toml", "--subscribe", endpoint, *PATIENT)
        assert "'claw' of claw 1: OSError: not yet" in drive.stderr.readline()
        assert 12 <= float(drive.stdout.readline()) <= 20
        read_until(drive.stdout, "25.0\n")


def test_emulate_refuses_what_a_hand_cannot_do(tmp_path):
    assert_refused(cli("emulate", "cyton", "--hand"), "no hand named 'cyton'")
    assert_refused(cli("emulate", "dynamixel", "--stall", "1:1"), "is a hand")


@needs("systemd-analyze")
def test_systemd_finds_no_fault_in_the_unit(tmp_path):
    text = (SYSTEMD / "myoctl-drive.service").read_text()
    unit = tmp_path / "myoctl-drive.service"
    unit.write_text(text.replace("/opt/myoctl/bin/myoctl", sys.executable))
    result = run("systemd-analyze", "verify", "--man=no", unit)
    assert (result.status, result.out, result.err) == (0, "", "")
    assert not re.search(r"^(Requires|BindsTo|PartOf)=", text, re.MULTILINE)
