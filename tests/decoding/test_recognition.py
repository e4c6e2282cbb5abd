"""Saying when it is time to record again."""

import numpy as np
import pytest

from myoctl import read_recording
from myoctl.control.classes.classifier import Posterior
from myoctl.control.classes.displacement import Displacement
from myoctl.control.classes.recognition import Recognition
from myoctl.daemon import recalibration
from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.offline import decode
from myoctl.decoding.tuning import ClassTuning, Tuning
from myoctl.scoring.evaluation import score
from myoctl.simulation.arm import Arm
from tests.helpers import RULES, trained

CLOSE, FLEXION, OPEN, REST = range(4)


def advice(decoder):
    return recalibration.sentences(decoder.snapshot().advice, decoder.model)


def troubles(model, probabilities, moved, windows=50, effort=1e9):
    recognition, posterior = (
        Recognition(model.metadata),
        Posterior(probabilities, np.argmax(probabilities), 1),
    )
    for _ in range(windows):
        recognition.observe(posterior, effort, moved)
    return recognition.troubles()


def test_a_class_that_is_named_and_refused_has_drifted(model):
    assert troubles(model, [0.97, 0.01, 0.01, 0.01], False) == {CLOSE: "drifted"}


def test_a_class_that_keeps_coming_second_is_unrecognised(model):
    assert troubles(model, [0.6, 0.38, 0.01, 0.01], True) == {FLEXION: "unrecognised"}


def test_no_class_is_suspected_for_being_unused_or_on_little_evidence(model):
    assert troubles(model, [0.97, 0.01, 0.01, 0.01], True, 3000) == {}
    assert troubles(model, [0.97, 0.01, 0.01, 0.01], False, 20) == {}
    assert troubles(model, [0.97, 0.01, 0.01, 0.01], False, effort=0) == {}


def test_the_advice_names_the_class_and_the_command(model):
    arm, decoder = Arm(day=2), StreamDecoder(model, confidence=1)
    arm.perform("open", effort=0.8)
    assert advice(decoder) == []
    decoder.push(arm.read(5000))
    assert decoder.snapshot().advice.drifted == {"open": "drifted"}
    (sentence,) = map(str, advice(decoder))
    assert "open has drifted" in sentence and sentence.endswith("--classes open")
    assert "calibrate --update --out" in sentence


def test_on_a_band_the_advice_adds_a_second_gesture(ring_model):
    arm, decoder = Arm(day=1), StreamDecoder(ring_model, confidence=1)
    arm.perform("open", effort=0.8)
    decoder.push(arm.read(5000))
    assert str(advice(decoder)[0]).endswith("--classes open,close")


def test_a_class_that_was_tuned_to_be_strict_has_not_drifted(model):
    arm, decoder = Arm(day=2), StreamDecoder(model)
    decoder.tune(Tuning({"open": ClassTuning(confidence=1)}))
    arm.perform("open", effort=0.8)
    assert not any(decision.speed for decision in decoder.push(arm.read(5000)))
    assert advice(decoder) == []


def test_a_class_that_has_become_like_no_class_has_drifted(model):
    recognition = Recognition(model.metadata)
    for _ in range(50):
        recognition.observe(Posterior([0.97, 0.01, 0.01, 0.01], CLOSE, 9), 1e9, False)
    assert recognition.troubles() == {CLOSE: "drifted"}


@pytest.mark.parametrize(("moved", "expected"), [([0], 0), ([0, 1], (25 - 2) / 50)])
def test_displacement_needs_most_classes_and_is_in_squared_gaps(moved, expected):
    centres = 5 * np.eye(3, 4)
    displacement, toward = (
        Displacement(centres, 0.1, RULES.today.displacement),
        (centres[1] - centres[0]) / np.sqrt(2),
    )
    for label in [0, 1, 2] * 60:
        displacement.observe(label, toward * (label in moved) + [0, 0, 0, 30])
    assert displacement.value == pytest.approx(expected, abs=0.05)


def test_a_frozen_model_on_prosthesis_electrodes_holds_still_and_asks_for_an_update(data):
    folder = data / "posture/s6"
    model = trained(read_recording(next((folder / "train").iterdir())), "envelope").model
    decoder, later = StreamDecoder(model), read_recording(folder / "test/day6-posture3.edf")
    decisions = list(decode(decoder, later))
    assert score(model, later, decisions).wrong_motion < 0.15
    assert "calibrate --update" in str(advice(decoder)[0])
    assert np.mean([bool(d.bad_channels) for d in decisions]) <= 0.005
