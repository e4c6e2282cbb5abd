"""An update is judged by the model before it."""

from dataclasses import replace
from itertools import combinations

import pytest

import myoctl
from benchmarks.accuracy import labels
from myoctl.model.file import read_model
from myoctl.recordings.edf_writer import write_recording
from myoctl.simulation.arm import CLASSES, Arm, record_session
from myoctl.training.mislabelling import Mislabelled
from myoctl.training.rest import relabel
from myoctl.training.update import update
from tests.helpers import assert_refused, cli, trained


def cued(made, as_if=CLASSES, **arm):
    """A session in which the gestures `made` answer the cues `as_if`."""
    recording = record_session(Arm(day=2, **arm), made, 1, 1)
    spans = [replace(span, label=cue) for span, cue in zip(recording.spans, as_if, strict=True)]
    return replace(recording, spans=spans)


def refusal(model, *recordings):
    with pytest.raises(Mislabelled) as caught:
        update(model, recordings)
    return set(caught.value.classes), caught.value.findings


@pytest.mark.parametrize("band", [{}, {"turn": 2.5}, {"turn": 5, "mirrored": True}])
def test_exchanges_are_named_and_honest_labels_pass_however_the_band_sits(ring_model, band):
    honest = cued(CLASSES, **band)
    assert update(ring_model, [honest]).labels == "agreed"
    for a, b in list(combinations(CLASSES, 2))[::6]:
        classes, words = refusal(ring_model, relabel(honest, {a: b, b: a}))
        assert (classes, "look exchanged" in words) == ({a, b}, True)


def test_three_gestures_in_another_order_are_all_named(model, day2):
    shifted = relabel(day2, {"close": "open", "open": "flexion", "flexion": "close"})
    assert refusal(model, shifted)[0] == {"close", "open", "flexion"}


def test_one_bad_recording_among_good_ones_is_found(model, day1, day2):
    exchanged = relabel(day2, {"close": "open", "open": "close"})
    found = refusal(model, day1, replace(exchanged, name="b.edf"), day2)
    assert found == ({"close", "open"}, "In b.edf, 'close' and 'open' look exchanged.")


def test_a_recording_of_a_new_class_casts_no_doubt_on_the_others(model, day2):
    result = update(model, [day2, cued(["pinch"], ["pinch"])])
    assert (result.added, result.labels) == (["pinch"], "agreed")


def test_one_gesture_for_two_cues_is_named_on_real_arms(data):
    folder = data / "shift/s16"
    model = trained(myoctl.read_recording(next((folder / "train").iterdir())), "armband").model
    files = [
        labels.windows(model, myoctl.read_recording(path))
        for path in sorted((folder / "test").iterdir())
    ]
    shares = labels.outcomes(model, files, every_kind=True)
    assert shares[labels.HONEST] == 0
    assert shares["One gesture for two cues: named"] >= 0.8


@pytest.mark.parametrize(
    ("made", "as_if", "classes", "phrase"),
    [
        ("close close flexion rest", "", {"close", "open"}, "one gesture"),
        ("close rest flexion rest", "", {"open"}, "'open' shows no contraction"),
        ("rest rest rest rest", "", {"close", "open", "flexion"}, "no contraction"),
        ("close open flexion open", "", {"rest", "open"}, "one gesture"),
        ("open", "close", {"close"}, "'close' looks like 'open'"),
    ],
)
def test_other_mistakes_are_named(model, made, as_if, classes, phrase):
    found, words = refusal(model, cued(made.split(), (as_if or "close open flexion rest").split()))
    assert (found, phrase in words) == (classes, True), words


@pytest.mark.parametrize("gain", [0.3, 3])
def test_another_gain_is_no_mistake(model, day2, gain):
    assert update(model, [replace(day2, samples=gain * day2.samples)]).added == []


def test_the_command_writes_nothing_unless_forced(files, tmp_path, day2):
    exchanged = relabel(day2, {"close": "open", "open": "close"})
    write_recording(exchanged, tmp_path / "x.bdf")
    command = ["update", files / "model.onnx", tmp_path / "x.bdf", "--out", tmp_path / "2.onnx"]
    assert_refused(cli(*command), "'close' and 'open' look exchanged", "--force")
    assert not (tmp_path / "2.onnx").exists()
    forced = cli(*command, "--force")
    assert (forced.status, "labels disagree" in forced.out) == (0, True)
    model = myoctl.load_model(files / "model.onnx")
    with pytest.raises(myoctl.InputError, match="look exchanged") as refused:
        myoctl.update(model, exchanged)
    assert "or give force=True if the labels are right." in str(refused.value)
    assert myoctl.update(model, exchanged, force=True).id != model.id
    assert read_model(tmp_path / "2.onnx").metadata.updated_from == model.id


def test_a_poor_witness_lets_an_update_pass_and_says_so(data):
    folder = data / "posture/s4"
    model = trained(myoctl.read_recording(folder / "train/day1-posture1.edf"), "envelope").model
    later = myoctl.read_recording(folder / "test/day3-posture3.edf")
    assert update(model, [later]).labels == "unchecked"
