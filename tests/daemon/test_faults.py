"""Faults during a grip, through the real daemon. Deadlines are in test_engine.py."""

import signal
import socket
import time

import numpy as np
import pytest
import zmq

from myoctl import Decision
from myoctl.client import Subscriber
from myoctl.emulators.emulation import Fault
from tests.drivers.rigs import emulated, rig_of
from tests.helpers import finish, free_port, gripping, receive_until, wait_for


def rig(name):
    return rig_of(name)._replace(rate=1000)


def no_signal(decision):
    return decision.state == "no_signal"


@pytest.mark.parametrize("name", ["curry", "serial-text", "lsl"])
@pytest.mark.parametrize(
    "fault", [Fault("disconnect", 0.5), Fault("stall", 2.5)], ids=["cut", "mute"]
)
def test_lost_input_stops_the_limb_and_decisions_come_back(daemon, grip, name, fault):
    with emulated(rig(name), grip, loop=True) as (emulation, device):
        daemon.start(device)
        daemon.until_it_grips()
        emulation.request(fault)
        wait_for(lambda: daemon.status()["reconnections"])
        received = daemon.until(no_signal) + daemon.until(no_signal) + daemon.until_it_grips()
        wait_for(lambda: daemon.status()["state"] == "ok")
    assert set(np.diff([decision.seq for decision in received])) == {1}
    assert {decision.label for decision in received} <= {"close", None}


def test_it_starts_without_its_device_and_feeds_the_watchdog(daemon, grip, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0{daemon.control}")
        systemd.settimeout(30)
        env = {"NOTIFY_SOCKET": f"@{daemon.control}", "WATCHDOG_USEC": "300000"}
        daemon.start("serial-text:port", env=env)
        heard = [systemd.recv(999) for _ in range(6)]
    assert (heard[0], heard.count(b"WATCHDOG=1") >= 3) == (b"READY=1", True)
    assert all(no_signal(daemon.until(lambda d: True)[0]) for _ in range(3))
    assert "does not exist" in daemon.status()["fault"]
    with emulated(rig("serial-text"), grip, loop=True) as (emulation, _):
        (tmp_path / "port").symlink_to(emulation.address)
        daemon.until_it_grips()
        daemon.process.terminate()
        log = finish(daemon.process).err
    assert log.count("does not exist") == 1


def test_a_frozen_source(daemon, grip):
    frozen = np.vstack([grip[:1500], np.tile(grip[1450:1500], (20, 1)), grip[1500:]])
    with emulated(rig("lsl"), frozen) as (_, device):
        daemon.start_unhurried(device)
        received = daemon.until(lambda d: d.sample > 2800 and d.speed > 0)
    assert any(d.speed for d in received if d.sample <= 1500)
    during = [d for d in received if 1600 < d.sample <= 2500]
    assert during
    assert all(no_signal(decision) for decision in during)


def test_a_dead_channel_is_flagged_and_control_goes_on(daemon):
    samples = gripping().read(10_000)
    samples[1000:, 2] = 0
    with emulated(rig("curry"), samples) as (_, device):
        daemon.start_unhurried(device)
        received = daemon.until(lambda d: d.sample > 2000)
        assert daemon.status()["bad_channels"] == [3]
        assert "bad: 3 (E3)" in daemon.ask("status").out
    assert {decision.label for decision in received} <= {"close", None}
    assert (received[-1].bad_channels, received[-1].label) == ([3], "close")


def test_after_a_suspension_it_skips_to_the_present(daemon, grip):
    with emulated(rig("curry"), grip, loop=True) as (emulation, device):
        daemon.start(device)
        daemon.until_it_grips()
        daemon.process.send_signal(signal.SIGSTOP)
        time.sleep(1.5)
        while daemon.subscriber.receive().seq >= 0:
            pass
        present = emulation.played
        daemon.process.send_signal(signal.SIGCONT)
        assert daemon.until_it_grips()[-1].sample > present - 150
        assert daemon.status()["skipped_samples"] > 1000


def test_sigterm_with_a_stuck_subscriber(daemon):
    daemon.start_unhurried()
    with socket.create_connection(("127.0.0.1", int(daemon.endpoint.rpartition(":")[2]))):
        daemon.until(lambda d: d.raw_label)
        daemon.process.terminate()
        assert finish(daemon.process).status == 0
    assert daemon.until(lambda d: d.state == "stopping")[-1].speed == 0
    assert not daemon.control.exists()


def test_two_subscribers_both_receive_and_stop_after_kill_9(daemon, grip):
    with (
        emulated(rig("curry"), grip, loop=True) as (_, device),
        Subscriber(daemon.endpoint) as waiting,
        Subscriber(daemon.endpoint) as polling,
    ):
        daemon.start_unhurried(device)
        receive_until(waiting, lambda d: d.speed > 0)
        wait_for(lambda: polling.latest().speed > 0)
        daemon.until_it_grips()
        daemon.kill()
        time.sleep(0.35)  # a motion is still queued for each of them
        for stop in (waiting.receive(), polling.latest()):
            assert (stop.state, stop.speed, stop.seq) == ("no_signal", 0, -1)


def test_a_subscriber_takes_nonsense_for_a_stop():
    endpoint = f"tcp://127.0.0.1:{free_port()}"
    with (
        zmq.Context.instance().socket(zmq.XPUB) as stranger,
        Subscriber(endpoint, stale_ms=9000) as subscriber,
    ):
        stranger.bind(endpoint)
        stranger.recv()
        stranger.send_string(Decision(state="ok", label="close", speed=1).to_json())
        assert subscriber.receive().speed == 1
        stranger.send(b"[\xff")
        assert (subscriber.receive().speed, subscriber.latest().speed) == (0, 0)
