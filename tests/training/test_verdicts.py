"""What `train` says of a model and of its labels."""

from dataclasses import replace

import pytest

from myoctl import Span
from myoctl.model.file import read_model
from myoctl.recordings.edf_writer import write_recording
from myoctl.simulation.arm import Arm, record_session
from myoctl.training.timing import label_shift
from tests.helpers import CLASSES, cli, trained


def train(recording, folder):
    write_recording(recording, folder / "x.bdf")
    result = cli("train", folder / "x.bdf", "--recipe", "default", "--out", folder / "m.onnx")
    assert result.status == 0, result.err
    return result


def test_a_good_model_is_called_so_and_a_replaced_one_is_named(day1, day2, tmp_path):
    first = train(day1, tmp_path)
    assert ("This model is good" in first.out, "in place of" in first.out) == (True, False)
    assert "warning" not in first.err
    before = read_model(tmp_path / "m.onnx")
    assert before.metadata.cue_order == list(CLASSES)
    assert f"in place of model {before.id}" in train(day2, tmp_path).out


def test_a_poor_model_is_saved_with_advice(tmp_path):
    same = record_session(Arm(), ["close", "close", "close", "rest"], 3, 1)
    spans = [replace(span, label=CLASSES[k % 4]) for k, span in enumerate(same.spans)]
    out = train(replace(same, spans=spans), tmp_path).out
    assert ("This model is POOR" in out, "is taken for" in out) == (True, True)


@pytest.mark.parametrize("seconds", [0, 0.2, -1.5, 1.5])
def test_labels_that_are_out_of_step_are_measured(day1, seconds):
    by, end = round(seconds * day1.rate), len(day1.samples)
    spans = [Span(max(s.start - by, 0), min(s.stop - by, end), s.label) for s in day1.spans]
    found = label_shift(replace(day1, spans=spans), "rest")
    assert found is None if abs(seconds) < 0.5 else found == pytest.approx(seconds, abs=0.5)


def test_a_wrong_and_a_short_repetition_are_named(caplog):
    recording = record_session(Arm(), CLASSES, 6, 1)
    wrong, short, *others = recording.spans
    spans = [replace(wrong, label="flexion"), replace(short, stop=short.start + 100), *others]
    trained(replace(recording, spans=spans))
    assert f"'flexion' at {wrong.start / 1000:.1f} s of" in caplog.text
    assert "looks like 'close'" in caplog.text
    assert f"left out: 'open' at {short.start / 1000:.1f} s" in caplog.text
