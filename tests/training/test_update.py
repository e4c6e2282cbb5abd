from dataclasses import replace

import numpy as np
import pytest
from onnxruntime import InferenceSession

from myoctl import read_recording
from myoctl.decoding.decoder import StreamDecoder
from myoctl.model.file import read_model
from myoctl.model.placements import Placement
from myoctl.model.recipe import load_recipe
from myoctl.recordings.edf_writer import write_recording
from myoctl.scoring.evaluation import score
from myoctl.simulation.arm import Arm, record_session
from myoctl.training.rest import relabel
from myoctl.training.retraining import needs_retraining
from myoctl.training.sessions import MOST_SESSIONS
from myoctl.training.train import train
from myoctl.training.update import update
from tests.helpers import CLASSES, assert_refused, cli, trained


def session(classes=CLASSES, **arm):
    return record_session(Arm(day=2, **arm), classes, 1, 2)


def recall(model, recording):
    return score(model, recording, StreamDecoder(model).push(recording.samples)).recall


def test_one_repetition_a_class_restores_a_model_and_the_projection_stays(model):
    updated = update(model, [session(turn=2)]).model
    later = record_session(Arm(day=3, turn=2), CLASSES, 2, 1)
    assert min(recall(model, later).values()) < 0.5 < 0.95 < min(recall(updated, later).values())
    rows = np.random.default_rng(0).normal(size=(5, model.class_means.shape[1]))
    before, after = (
        InferenceSession(each.data).run(["projected"], {"features": rows})
        for each in (model, updated)
    )
    np.testing.assert_array_equal(after, before)
    assert updated.metadata.updated_from == model.id


@pytest.mark.parametrize("align", [True, False])
@pytest.mark.parametrize(("turn", "mirrored"), [(2.5, False), (5, True)])
def test_classes_not_recorded_turn_with_the_band(ring_model, turn, mirrored, align):
    updated = update(ring_model, [session(turn=turn, mirrored=mirrored)]).model
    others = session(["extension", "pinch", "supination"], turn=turn, mirrored=mirrored)
    decisions = StreamDecoder(updated, align=align).push(others.samples)
    assert score(updated, others, decisions).mean_recall > 0.9


def test_the_command_adds_a_class(files, tmp_path):
    write_recording(session(["pronation"]), tmp_path / "new.bdf")
    result = cli("update", files / "model.onnx", tmp_path / "new.bdf", "--out", tmp_path / "2.onnx")
    assert (result.status, result.out.split()[:2]) == (0, ["added", "pronation"])
    later = record_session(Arm(day=3), [*CLASSES, "pronation"], 1, 2)
    assert min(recall(read_model(tmp_path / "2.onnx"), later).values()) > 0.9


def test_a_new_class_that_is_an_old_one_gets_a_warning(model, caplog, day1):
    spans = [replace(span, label="fist") for span in day1.spans if span.label == "close"]
    update(model, [replace(day1, spans=spans)])
    assert "'fist' now looks much like 'close'" in caplog.text


def test_bad_input(files, tmp_path):
    write_recording(replace(session(), spans=[]), tmp_path / "bare.bdf")
    write_recording(session(channels=4), tmp_path / "other.bdf")
    for name, phrase in [("bare.bdf", "no labelled"), ("other.bdf", "4 channels")]:
        result = cli("update", files / "model.onnx", tmp_path / name, "--out", tmp_path / "2.onnx")
        assert_refused(result, name, phrase)
    assert not (tmp_path / "2.onnx").exists()


def test_real_days_are_won_back(data):
    model = trained(read_recording(data / "kanoga/s5/train/day01.edf"), "armband").model
    recalls = []
    for path in sorted(data.glob("kanoga/s5/test/*.edf")):
        day = read_recording(path)
        first = list({span.label: span for span in reversed(day.spans)}.values())
        others = replace(day, spans=[span for span in day.spans if span not in first])
        updated = update(model, [replace(day, spans=first)]).model
        recalls += recall(updated, others).values()
    assert np.mean(recalls) >= 0.97


def test_a_class_under_another_name_gets_a_warning(model, day2, caplog):
    update(model, [relabel(day2, {"rest": "0"})])
    assert "names={'0': 'rest'})." in caplog.text


def test_days_add_up_in_a_bounded_file(model, day1):
    later, sizes = model, []
    for day in range(2, MOST_SESSIONS + 4):
        later = update(later, [record_session(Arm(day=day), CLASSES, 1, 0.6)]).model
        sizes.append(len(later.data))
    assert {len(means) for means in later.metadata.sessions} == {MOST_SESSIONS}
    assert sizes[-1] - sizes[-3] < 1000
    assert min(recall(later, day1).values()) > 0.95


def test_the_spread_between_sessions_is_learned_behind_the_projection(model):
    updated = update(model, [session(), session(turn=0.5)]).model
    means, precision = updated.class_means, np.linalg.inv(updated.covariance)
    apart = np.subtract(*updated.metadata.sessions[0][-2:])
    assert apart @ precision @ apart < 0.7 * apart @ np.linalg.solve(model.covariance, apart)
    centres, scores = updated.run(means)
    differences = means - means[0]
    squares = np.vecdot(differences @ precision, differences)
    np.testing.assert_allclose(((centres - centres[0]) ** 2).sum(axis=1), squares, atol=1e-4)
    np.testing.assert_allclose(2 * (scores[0, 0] - scores[0]), squares, atol=1e-4)


def test_each_recording_is_turned_back_by_itself(ring_model):
    result = update(ring_model, [session(turn=3), session(turn=5, mirrored=True)])
    assert result.model.metadata.home == Placement(5, mirrored=True)
    assert min(recall(result.model, session(turn=5, mirrored=True)).values()) > 0.9


def test_training_turns_each_visit_back(day1):
    training = train([day1, session(turn=3)], load_recipe("armband"))
    assert training.model.metadata.home == Placement(3)
    assert training.confusion.trace() > 0.98 * training.confusion.sum()


def test_a_projection_that_needs_retraining_is_said_to_be(model):
    narrow = trained(record_session(Arm(day=1), ["close", "rest"], 3, 1), "hudgins").model
    more = session([*CLASSES, "extension", "pinch", "supination", "pronation"])
    assert (needs_retraining(update(narrow, [more])), needs_retraining(update(model, [more]))) == (
        True,
        False,
    )
