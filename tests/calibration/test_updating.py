"""The guided update, with a wearer who errs. The simulated arm runs as fast as it is read."""

import os
from contextlib import closing, nullcontext

import pytest

from myoctl import InputError
from myoctl.calibration import events
from myoctl.calibration.checks import NO_CONTRACTION
from myoctl.calibration.flow import Calibration, Extras
from myoctl.calibration.folder import Folder
from myoctl.calibration.gestures import DEFAULT_GESTURES
from myoctl.calibration.plan import POSTURES, Plan, cue_order
from myoctl.drivers.base import Block, Stream
from myoctl.model.file import read_model
from myoctl.simulation.arm import GESTURES, Arm
from myoctl.training.dataset import no_progress
from tests.calibration.test_calibrate import Terminal
from tests.helpers import CLASSES


class Wearer:
    """A feed, a guide and a display. The first `slips` cues are answered by `instead`."""

    name = "an arm"

    def __init__(self, model, instead=None, slips=0, extras=False):
        self.stream = Stream(rate=model.rate, channels=model.channels, unit=model.unit)
        self.arm, self.instead, self.slips, self.extras = Arm(day=2), instead or {}, slips, extras
        self.holds, self.shown, self.events = [], [], []

    def open(self):
        return self.stream

    def read(self, timeout):
        return Block(self.arm.read(100))

    def cue(self, gesture):
        erring = len(self.holds) <= self.slips
        self.arm.perform((self.instead.get(gesture, gesture) if erring else gesture) or "rest")

    def wait_to_start(self, offer_s):
        return self.extras

    def cues(self):
        return nullcontext(self)

    def progress(self):
        return nullcontext(no_progress)

    def notify(self, event):
        self.events.append(event)
        match event:
            case events.Cue(phase="hold"):
                self.holds.append(event)
            case events.Judged():
                self.shown += event.notes
            case events.CuedAgain():
                self.shown.append(event.text)

    close = agrees = lambda *_: False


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
        folder.create(plan, model)
        yield lambda wearer: Calibration(plan, model, folder, wearer, wearer).run([])


def test_exchanged_gestures_are_cued_again(model, calibrate, tmp_path):
    wearer = Wearer(model, {"close": "open", "open": "close"}, slips=4)
    calibrate(wearer)
    assert [cue.gesture for cue in wearer.holds] == [*CLASSES, "close", "open"]
    assert "'close' and 'open' look exchanged. Once more: close, open." in wearer.shown
    assert "The labels agree with the model before." in wearer.shown
    updated = read_model(tmp_path / "model.onnx")
    assert updated.run(model.class_means)[1].argmax(axis=1).tolist() == [0, 1, 2, 3]


def test_each_repetition_is_accepted_or_rejected(model, calibrate):
    wearer = Wearer(model, {"close": "rest"}, slips=2)
    calibrate(wearer)
    outcomes = [e for e in wearer.events if isinstance(e, events.Accepted | events.Rejected)]
    assert [each.cue for each in outcomes] == wearer.holds
    assert [type(each) for each in outcomes] == [events.Rejected] * 2 + [events.Accepted] * 4
    assert outcomes[0].text == f"close: {NO_CONTRACTION}. Once more."


def test_a_repetition_is_skipped_after_its_last_try(model, calibrate):
    wearer = Wearer(model, {"close": "rest"}, slips=3)
    with pytest.raises(InputError, match="No repetition of 'close'"):
        calibrate(wearer)
    rejected = [each for each in wearer.events if isinstance(each, events.Rejected)]
    assert [each.again for each in rejected] == [True, True, False]
    assert rejected[-1].text.endswith("Skipping it.")


def test_the_simulated_arm_has_a_pattern_for_each_default_gesture():
    assert set(DEFAULT_GESTURES) <= set(GESTURES)


def test_gestures_that_stay_exchanged_make_no_model(model, calibrate, tmp_path):
    with pytest.raises(InputError, match=r"look exchanged.*force"):
        calibrate(Wearer(model, {"close": "open", "open": "close"}, slips=99))
    assert not (tmp_path / "model.onnx").exists()


def test_each_posture_gets_a_round_and_is_remembered(model, calibrate, tmp_path):
    wearer = Wearer(model, extras=Extras(postures=True))
    calibrate(wearer)
    cued = [(cue.posture, cue.gesture) for cue in wearer.holds]
    assert cued == [(posture, name) for posture in POSTURES for name in CLASSES]
    assert {len(each) for each in read_model(tmp_path / "model.onnx").metadata.sessions} == {5}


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
