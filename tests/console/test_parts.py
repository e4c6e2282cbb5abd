"""What the page is shown, each part against an independent route."""

import logging
from copy import copy

import numpy as np
import pytest
from msgspec.structs import replace
from scipy import signal

from myoctl.base.errors import InputError
from myoctl.base.wording import Command, Option, Remedy, to_json
from myoctl.console.data_folder import DataFolder
from myoctl.console.patterns import as_worn, class_patterns
from myoctl.console.preview import movers
from myoctl.console.scope import Scope, spectrum
from myoctl.console.trial_signals import TrialSignals
from myoctl.console.trials.design import Choice, Task, design
from myoctl.console.trials.scoring import Step, replay
from myoctl.console.watcher import Observation
from myoctl.console.words import describe, for_page, logged_for_page
from myoctl.decoding.tuning import ClassTuning, Tuning
from myoctl.drivers.base import Block, Stream
from myoctl.messages.decision import Decision
from myoctl.model.placements import Placement
from myoctl.simulation.arm import Arm, Routine, with_effort


def effort_of(arm, gesture):
    arm.perform(gesture)
    return np.abs(np.diff(arm.read(4000)[500:], axis=0)).mean(axis=0)


def test_the_spectrum_is_welchs():
    samples = Arm().read(1000)
    expected = signal.welch(samples.T, 1000, np.hanning(250))
    for ours, theirs in zip(spectrum(samples, 1000), expected, strict=True):
        assert ours[..., 1:-1] == pytest.approx(theirs[..., 1:-1])


def test_traces_keep_every_peak_and_survive_any_number():
    samples = np.full((1000, 2), 5000.0)
    samples[503, 1] += 100
    scope = Scope(1000, 2)
    for block in np.array_split(samples, 37):
        scope.add(block)
    data, count = scope.since(40)
    columns = np.frombuffer(data, "<f4").reshape(-1, 2, 2)
    assert (count, len(columns)) == (100, 60)
    assert np.argwhere(np.abs(columns) > 1).tolist() == [[10, 1, 1]]
    scope.add(np.resize([np.nan, np.inf, -1e300], (500, 2)))
    assert np.isfinite([*np.frombuffer(scope.since(0)[0], "<f4"), *scope.spectrum["typical"]]).all()


@pytest.mark.parametrize("band", [Placement(), Placement(3), Placement(2, mirrored=True)])
def test_a_class_pattern_is_what_a_turned_band_sees(ring_model, band):
    patterns = as_worn(class_patterns(ring_model), band)
    arm = Arm(turn=band.turn, mirrored=band.mirrored)
    for name in ("close", "extension", "pronation"):
        likeness = np.corrcoef(effort_of(arm, name), patterns)[0, 1:]
        assert (ring_model.classes[likeness.argmax()], likeness.max() > 0.9) == (name, True)


@pytest.mark.parametrize(
    ("decision", "paused", "tone", "phrase"),
    [
        ({"state": "ok", "label": "close", "speed": 1}, None, "moving", "Close"),
        ({"state": "ok", "label": "close", "speed": 1}, "by request", "still", "By request"),
        ({"state": "ok", "faults": {"flat": [2]}}, None, "warning", "Electrode 2 gives"),
        ({"state": "uncertain"}, None, "good", "No clear gesture"),
        ({"state": "locked"}, None, "still", "Hold pinch for 2.5 s"),
        ({"state": "bad_signal", "faults": {"no_contact": [3]}}, None, "bad", "Electrode 3 has"),
        ({"state": "no_signal", "faults": {"no_samples": []}}, None, "bad", "Check the device"),
        ({"state": "no_model"}, None, "still", "calibrate"),
        ({"state": "of a later release"}, None, "bad", "will not move"),
    ],
)
def test_each_state_has_words(decision, paused, tone, phrase):
    frame = {"lock": {"gesture": "pinch", "hold_s": 2.5, "progress": 0}}
    words = describe(Observation(Decision(model="m", **decision), frame, 0), paused)
    assert (words.tone, phrase in words.detail) == (tone, True)


def test_a_drifted_class_is_named():
    command = Command("calibrate", Option("update"), Option("classes", "open"), bare=True)
    advice = "open has drifted." + Remedy("Record it again: " + command)
    frame = {"recalibrate": [str(advice)], "recalibrate_parts": [to_json(advice)]}
    words = describe(Observation(Decision(model="m", state="ok"), frame, 0), None)
    assert words.detail == "Open has drifted. Record it again: Update, under Calibrate."
    del frame["recalibrate_parts"]  # as from a daemon of 0.2.0
    words = describe(Observation(Decision(model="m", state="ok"), frame, 0), None)
    assert words.detail.endswith("Update, under Calibrate.")


def test_advice_for_a_terminal_is_left_out():
    message = (
        "It is flat."
        + Remedy("Wet it", "add " + Option("resume"))
        + Remedy("See " + Command("status"))
    )
    assert for_page(message) == "It is flat. Wet it."
    for line in {"msg": message}, {"msg": "%s", "args": (InputError(message),)}:
        record = logging.makeLogRecord(line)
        assert logged_for_page(record) == "It is flat. Wet it."
        assert "--resume" in record.getMessage()


def test_a_motion_test_offers_only_the_holds_that_pass_the_checks(model):
    arm, rules = Arm(day=2), design(Choice("motion"), ["close"], 0.1, 1)[0]
    signals = TrialSignals(model, Stream(arm.rate, arm.channels, "uV"))
    moved = [Step("ok", {"close": 1})] * 10
    for cue, made, steps in [
        ("close", "close", moved),
        ("open", "rest", [Step("ok")] * 50),
        ("flexion", "flexion", [Step("bad_signal")]),
    ]:
        arm.perform("rest")
        signals.add(Block(arm.read(2000)))
        signals.begin()
        arm.perform(made)
        signals.add(Block(arm.read(100 * len(steps) + 200)))
        signals.end(replay(rules, Task(cue), steps))
    assert [span.label for span in signals.recording().spans] == ["rest", "close"]


def test_the_simulated_arm_can_be_steered():
    def strength(cue):
        routine = Routine(Arm())
        routine.cue(cue)
        return np.diff(routine.read(2000), axis=0).std()

    assert strength(with_effort("close", 0.3)) == pytest.approx(strength("close") / 2, rel=0.15)
    assert strength("close\tnan") == strength("close") < strength("close+open")


def test_a_kept_token_lasts_and_a_damaged_one_is_replaced(tmp_path):
    token = DataFolder(tmp_path).kept_token()
    assert DataFolder(tmp_path).kept_token() == token
    (tmp_path / "token").write_text("")
    assert len({token, DataFolder(tmp_path).kept_token(), ""}) == 3


def test_a_test_asks_only_for_what_can_move_the_limb(model):
    named = copy(model)
    classes = ["close", "close + pronation", "flexion+extension", "rest"]
    named.metadata = replace(model.metadata, classes=classes)
    assert movers(named, Tuning()) == classes[:2]
    assert movers(named, Tuning({"close": ClassTuning(off=True)})) == []
    named.metadata = replace(named.metadata, paired=False)
    assert movers(named, Tuning({"close": ClassTuning(off=True)})) == classes[1:3]
