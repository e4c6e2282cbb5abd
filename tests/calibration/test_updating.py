"""The guided update, with a wearer who errs. The simulated arm runs as fast as it is read."""

import os
from contextlib import closing, nullcontext

import pytest

from myoctl import InputError
from myoctl.calibration.flow import Calibration, Extras
from myoctl.calibration.folder import Folder
from myoctl.calibration.plan import POSTURES, Plan, cue_order
from myoctl.drivers.base import Block, Stream
from myoctl.model.file import read_model
from myoctl.simulation.arm import Arm
from myoctl.training.dataset import no_progress
from tests.calibration.test_calibrate import Terminal
from tests.helpers import CLASSES


class Wearer:
    """A feed, a guide and a display. The first `slips` cues are answered by `instead`."""

    name = "an arm"

    def __init__(self, model, instead=None, slips=0, extras=False):
        self.stream = Stream(rate=model.rate, channels=model.channels, unit=model.unit)
        self.arm, self.instead, self.slips, self.extras = Arm(day=2), instead or {}, slips, extras
        self.holds, self.shown = [], []

    def open(self):
        return self.stream

    def read(self, timeout):
        return Block(self.arm.read(100))

    def cue(self, gesture):
        erring = len(self.holds) <= self.slips
        self.arm.perform((self.instead.get(gesture, gesture) if erring else gesture) or "rest")

    def begin(self, cue):
        self.holds += [cue] * (cue.phase == "hold")

    def wait_to_start(self, offer_s):
        return self.extras

    def cues(self):
        return nullcontext(self)

    def progress(self):
        return nullcontext(no_progress)

    def announce(self, verdict, notes, earlier):
        self.shown += notes

    def show(self, text):
        self.shown.append(text)

    say = show
    close = update = agrees = lambda *_: False


@pytest.fixture
def calibrate(model, tmp_path, monkeypatch):
    monkeypatch.setattr("myoctl.calibration.protocol.STALL_S", 1e9)  # however busy the machine
    plan = Plan(
        classes=cue_order(model),
        rest="rest",
        repetitions=1,
        hold_s=1,
        pause_s=0.5,
        recipe=model.metadata.recipe,
        updates=model.id,
    )
    with closing(Folder(tmp_path)) as folder:
        folder.open(resume=False)
        yield lambda wearer: Calibration(plan, model, folder, wearer, wearer).run([])


def test_exchanged_gestures_are_cued_again(model, calibrate, tmp_path):
    wearer = Wearer(model, {"close": "open", "open": "close"}, slips=4)
    calibrate(wearer)
    assert [cue.gesture for cue in wearer.holds] == [*CLASSES, "close", "open"]
    assert "'close' and 'open' look exchanged. Once more: close, open." in wearer.shown
    assert "The labels agree with the model before." in wearer.shown
    updated = read_model(tmp_path / "model.onnx")
    assert updated.run(model.class_means)[1].argmax(axis=1).tolist() == [0, 1, 2, 3]


def test_gestures_that_stay_exchanged_make_no_model(model, calibrate, tmp_path):
    with pytest.raises(InputError, match=r"look exchanged.*force"):
        calibrate(Wearer(model, {"close": "open", "open": "close"}, slips=99))
    assert not (tmp_path / "model.onnx").exists()


def test_each_posture_gets_a_round_and_is_remembered(model, calibrate, tmp_path):
    wearer = Wearer(model, extras=Extras(postures=True))
    calibrate(wearer)
    cued = [(cue.posture, cue.gesture) for cue in wearer.holds]
    assert cued == [(posture, name) for posture in POSTURES for name in CLASSES]
    assert {len(each) for each in read_model(tmp_path / "model.onnx").metadata.sittings} == {5}


def test_postures_are_offered_on_a_terminal(tmp_path):
    with Terminal(tmp_path, "calibrate", "--device", "sim", "--out", "d") as terminal:
        terminal.until("p and Enter")
        os.write(terminal.master, b"p\n")
        terminal.until(f"Keep the arm {POSTURES[0]}")


def test_yes_rings_on_a_terminal_and_draws_nothing(tmp_path):
    options = ["--classes", "close,rest", "--reps", 1, "--hold", 1, "--pause", 0.3, "--yes"]
    with Terminal(tmp_path, "calibrate", "--device", "sim", "--out", "d", *options) as terminal:
        terminal.until("Next: myoctl")
    assert (terminal.shown.count(b"\a") >= 4, b"\x1b" in terminal.shown) == (True, False)


def test_a_misspelt_class_is_pointed_out_before_the_device_is_opened(run, files):
    options = ["--update", files / "model.onnx", "--classes", "opne,Close", "--out", "d"]
    said = run("calibrate", *options, "--device", "replay:absent.bdf").err
    assert "'opne' will be added as a new class" in said and "'Close'" not in said
