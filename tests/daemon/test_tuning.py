"""Tuning and the lock in the daemon: on the engine's own clock, and then through real sockets."""

import json
import resource
import socket
from dataclasses import replace

import pytest

from myoctl import InputError
from myoctl.cli.display import decision_line
from myoctl.cli.monitor import screen
from myoctl.daemon import control
from myoctl.daemon.engine import Engine
from myoctl.daemon.reader import Arrival
from myoctl.daemon.settings import DaemonSettings
from myoctl.daemon.tuner import Change, Tuner
from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.tuning import Tuning
from myoctl.drivers.base import Block
from myoctl.simulation.arm import Arm
from tests.helpers import UNHURRIED, assert_refused, finish, trained

LOCK = ["--lock", "flexion", "--lock-s", "0.5"]


@pytest.fixture(scope="module")
def no_flexion(day1):
    return trained(replace(day1, spans=[s for s in day1.spans if s.label != "flexion"])).model


class Wearer:
    """An arm and an engine, a window at a time, with the limb locked."""

    def __init__(self, model):
        self.now, self.arm, self.samples, self.sent = 0.0, Arm(day=2), [], []
        self.engine = Engine(StreamDecoder(model, lock="flexion"), 0.1, 0.3, lambda: self.now)
        self.do("flexion", 40)
        self.do("rest", 15)
        assert self.engine.locked

    def do(self, gesture, windows, delay=0.0, doubtful=False):
        self.arm.perform(gesture)
        for _ in range(windows):
            self.now += 0.1
            self.samples.append(self.arm.read(100))
            arrival = Arrival(Block(self.samples[-1]), self.now, delay, doubtful=doubtful)
            self.sent += self.engine.take(arrival)


def test_live_equals_offline(model):
    wearer, decoder = Wearer(model), StreamDecoder(model, lock="flexion")
    for gesture in ("flexion", "rest", "close"):
        wearer.do(gesture, 40)
    offline = [d for block in wearer.samples for d in decoder.push(block)]
    assert [(d.state, d.speed) for d in wearer.sent] == [(d.state, d.speed) for d in offline]
    assert offline[-1].speed > 0


@pytest.mark.parametrize("doubt", ["late", "bad_signal", "paused"])
def test_the_very_window_that_would_unlock_does_not_if_it_is_withheld(model, doubt):
    wearer = Wearer(model)
    while wearer.engine.decoder.gate.lock.progress < 0.95:
        wearer.do("flexion", 1)
    wearer.engine.paused = "a test" if doubt == "paused" else None
    wearer.do("flexion", 1, delay=0.07 * (doubt == "late"), doubtful=doubt == "bad_signal")
    assert wearer.sent[-1].state == doubt
    wearer.engine.paused = None
    wearer.do("flexion", 50)
    assert {d.state for d in wearer.sent[-50:]} == {"locked"}


def test_the_gestures_of_a_calibration_do_not_unlock(model):
    wearer = Wearer(model)
    wearer.engine.paused = "calibrating"
    wearer.do("flexion", 50)
    assert wearer.engine.locked


def test_a_hold_that_spans_a_change_of_model_toggles_once(model, other_model):
    wearer = Wearer(model)
    wearer.do("flexion", 40)
    wearer.engine.swap(StreamDecoder(other_model, lock="flexion"))
    wearer.do("flexion", 50)
    assert not wearer.engine.locked


@pytest.mark.parametrize("values", [{"confidence": 1.0}, {"off": True}, {"top_speed": 1e-9}])
def test_no_tuning_of_the_gesture_shuts_the_wearer_in(tmp_path, model, values):
    wearer, tuner = Wearer(model), Tuner(tmp_path, DaemonSettings())
    tuner.change(Change(name="flexion", **values), model, False)
    before = tuner.tuning
    tuner.change(Change(lock="flexion"), model, False)
    wearer.engine.decoder.tune(tuner.tuning)
    wearer.do("flexion", 40)
    assert not wearer.engine.locked
    report = tuner.report(wearer.engine.decoder)
    assert report["classes"]["flexion"]["confidence"] < 1
    assert ("is not used" in str(report["warnings"])) == ("confidence" in values)
    tuner.change(Change(name="flexion", top_speed=values.get("top_speed", 1.0)), model, False)
    tuner.change(Change(lock=""), model, False)
    assert tuner.tuning == before


@pytest.mark.parametrize(("name", "lock"), [("close", None), ("open", "open")])
def test_a_confidence_for_the_gesture_is_refused(tmp_path, model, name, lock):
    tuner = Tuner(tmp_path, DaemonSettings(lock="close"))
    with pytest.raises(InputError, match="must stay able to unlock"):
        tuner.change(Change(name=name, confidence=1.0, lock=lock), model, False)
    assert tuner.tuning == Tuning(lock="close")


def test_no_damage_to_the_file_switches_a_class_back_on(tmp_path, model):
    Tuner(tmp_path, DaemonSettings()).change(Change(name="close", off=True), model, False)
    path = tmp_path / "tuning.json"
    good = path.read_bytes()
    assert not Tuner(tmp_path, DaemonSettings()).tuning.of("open").off
    cut = [good[:n] for n in range(len(good))]
    flipped = [good[:n] + bytes([good[n] ^ 1]) + good[n + 1 :] for n in range(len(good))]
    for damaged in [*cut, *flipped, b"{}", b"[" * 99_999, bytes(len(good)), b"\xff"]:
        path.write_bytes(damaged)
        assert Tuner(tmp_path, DaemonSettings()).tuning.of("close").off, damaged
    path.unlink()
    path.symlink_to("nowhere")
    assert Tuner(tmp_path, DaemonSettings()).tuning.of("close").off


def test_of_a_setting_and_a_request_the_later_holds(tmp_path, model):
    def restart(**settings):
        tuner = Tuner(tmp_path, DaemonSettings(**settings))
        tuner.note_settings()
        return tuner

    restart(lock="open").change(Change(lock="close"), model, False)
    assert restart(lock="open").tuning == Tuning(lock="close")
    assert restart(lock="flexion").tuning == Tuning(lock="flexion")
    assert restart(lock="open").tuning == Tuning(lock="open")
    restart(lock="open").change(Change(lock="close"), model, False)
    assert restart(lock="open", lock_s=4).tuning == Tuning(lock="close", lock_s=4)


def perform(daemon, gesture, until=None):
    """Cue the simulated arm, and give what is heard until the condition, or a second of it."""
    daemon.until(lambda d: d.raw_label)
    control.ask(daemon.control, "cue", gesture)
    now = daemon.status()["messages"]
    daemon.until(lambda d: d.seq >= now)
    heard = daemon.until(lambda d: d.raw_label == gesture)
    return heard + daemon.until(until or (lambda d: d.seq >= heard[-1].seq + 10))


def test_tuning_holds_at_once_outlasts_a_restart_and_can_be_undone(daemon, no_flexion, model):
    daemon.start_unhurried()
    assert_refused(daemon.ask("tune", "--undo"), "no change to undo")
    assert daemon.ask("tune", "close", "--top-speed", 0.1).status == 0
    assert 0 < max(d.speed for d in perform(daemon, "close")) <= 0.1
    for name in ("flexion", "close"):
        assert daemon.ask("tune", name, "--off").status == 0
    daemon.model.write_bytes(no_flexion.data)
    assert daemon.ask("reload").status == 0
    assert {d.speed for d in perform(daemon, "close")} == {0}
    daemon.kill()
    daemon.start_unhurried()
    assert "close: off; flexion: off (unused)" in daemon.ask("status").out
    assert {d.speed for d in perform(daemon, "close")} == {0}
    assert model.id in daemon.ask("rollback").out
    classes = daemon.ask("tune", "--undo", "--json").json()["classes"]
    assert [classes["close"][key] for key in ("top_speed", "off")] == [0.1, False]
    assert [classes["flexion"][key] for key in ("in_model", "off")] == [True, True]
    assert daemon.ask("tune", "--reset").status == 0
    daemon.until(lambda d: d.speed > 0.1)
    assert daemon.ask("tune", "--undo", "--json").json()["classes"] == classes


def test_a_bad_change_or_a_full_disk_changes_nothing(daemon):
    daemon.start_unhurried()
    before = daemon.ask("tune", "--json").json()
    for arguments, phrase in [
        ("clos --off", "Did you mean 'close'"),
        ("rest --off", "never moves"),
        ("--off", "Name the class"),
        ("close --top-speed 0", "--off"),
        ("close --top-speed 50", "from 0 to 1"),
        ("close --off --undo", "by itself"),
        ("close --off --lock rest", "never moves"),
    ]:
        assert_refused(daemon.ask("tune", *arguments.split()), phrase)
    for change in [{"top_speed": 2}, {"of": True}, {"off": "no"}, {"lock_s": 0}]:
        with socket.socket(socket.AF_UNIX) as client:
            client.connect(str(daemon.control))
            request = {"command": "tune", "change": {"name": "close"} | change}
            client.sendall(json.dumps(request).encode() + b"\n")
            assert next(iter(change)) in json.loads(client.recv(9999))["error"]
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (0, 0))
    assert_refused(daemon.ask("tune", "close", "--off"), "Nothing has changed")
    assert daemon.ask("tune", "--json").json() == before


def test_a_damaged_file_leaves_each_class_off_until_it_is_put_on(daemon, tmp_path):
    (tmp_path / "tuning.json").write_text("{")
    daemon.start("sim", *UNHURRIED, "--state", tmp_path)
    assert {d.speed for d in perform(daemon, "close")} == {0}
    assert "could not be read" in daemon.ask("status").err
    classes = daemon.ask("tune", "close", "--on", "--json").json()["classes"]
    assert {name for name, each in classes.items() if each["off"]} == {"open", "flexion"}
    daemon.until(lambda d: d.speed > 0)
    assert (tmp_path / "tuning.damaged").read_text() == "{"


def test_the_lock_outlasts_a_pause_a_new_model_and_a_restart(daemon, other_model):
    daemon.start("sim", *UNHURRIED, *LOCK)
    locked = perform(daemon, "flexion", lambda d: d.state == "locked")[-1]
    assert "until unlocked" in decision_line(locked)
    daemon.model.write_bytes(other_model.data)
    for command in ("pause", "reload", "resume"):
        assert daemon.ask(command).status == 0
    assert {(d.state, d.label, d.speed) for d in perform(daemon, "open")} == {("locked", None, 0)}
    daemon.kill()
    assert "The limb is locked" in daemon.process.stderr.read()
    daemon.start("sim", *UNHURRIED, *LOCK)
    assert {d.state for d in perform(daemon, "rest")} == {"locked"}
    for shown in (daemon.ask("status").out, screen(control.ask(daemon.control, "watch")).plain):
        assert "locked; to unlock, hold flexion for 0.5 s" in shown
    perform(daemon, "flexion", lambda d: d.state != "locked")
    perform(daemon, "rest")
    assert perform(daemon, "open", lambda d: d.speed)[-1].label == "open"
    daemon.kill()
    daemon.start("sim", *UNHURRIED, *LOCK)
    assert daemon.status()["locked"] is False


def test_losing_the_gesture_neither_strands_nor_unlocks(daemon, model, no_flexion, tmp_path):
    options = ["sim", *UNHURRIED, "--state", tmp_path]
    daemon.start(*options)
    assert daemon.ask("tune", *LOCK).status == 0
    perform(daemon, "flexion", lambda d: d.state == "locked")
    daemon.model.write_bytes(no_flexion.data)
    assert_refused(daemon.ask("reload"), "lacks the lock's gesture", f"{model.id} goes on")
    for change in ("--no-lock", "--undo"):
        assert_refused(daemon.ask("tune", change), "myoctl unlock")
    daemon.kill()
    daemon.start(*options)
    assert [daemon.status()[key] for key in ("locked", "model")] == [True, model.id]
    daemon.kill()
    (tmp_path / f"stored-{model.id}.onnx").unlink()
    daemon.start(*options)
    status = daemon.ask("status")
    assert "to unlock, run `myoctl unlock`" in status.out
    assert "no gesture unlocks it" in status.err
    assert {d.state for d in perform(daemon, "close")} == {"locked"}
    assert daemon.ask("unlock").status == 0
    assert {d.speed for d in perform(daemon, "close")} == {0}  # it has not relaxed yet
    perform(daemon, "rest")
    perform(daemon, "close", lambda d: d.speed)
    assert not (tmp_path / "locked").exists()


def test_a_misspelt_gesture_stops_the_start(daemon, start):
    arguments = ["--model", daemon.model, "--publish", daemon.endpoint, "--control", daemon.control]
    assert_refused(finish(start("run", *arguments, "--device", "sim", "--lock", "opn")), "'open'")
