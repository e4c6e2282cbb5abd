import pytest

from tests.helpers import assert_refused, cli
from tests.reports.common import part, read_body, rows, text


def test_train_reports_the_score_that_it_prints(files, tmp_path):
    report = tmp_path / "report.html"
    result = cli("train", files / "day1.bdf", "--out", tmp_path / "m.onnx", "--report", report)
    body = read_body(report)
    assert f"by whole repetitions: {text(part(body, 'headline')[0][0])}" in result.out
    assert "not a test score" in text(body)


def test_evaluate_scores_the_same_with_a_report_and_replaces_an_old_one(files, tmp_path):
    report = tmp_path / "report.html"
    report.write_text("<!doctype html>old")
    command = ["evaluate", files / "model.onnx", files / "day2.bdf", "--json", "--votes", 5]
    scores = cli(*command, "--report", report).json()
    assert scores == cli(*command).json()
    body = read_body(report)
    shares = [f"{scores[key]:.1%}" for key in ("mean_recall", "wrong_motion", "delivered")]
    assert rows(body, "days") == {"day2.bdf": [str(scores["windows"]), *shares]}
    assert "Decoded with --votes 5." in text(body)


@pytest.mark.parametrize(
    ("name", "phrase"),
    [
        ("notes.html", "is not HTML"),
        ("missing/report.html", "does not exist"),
        (".", "is a folder"),
        pytest.param("x" * 300, "too long", id="long"),
    ],
)
def test_a_bad_report_path_is_refused_before_any_recording_is_read(files, tmp_path, name, phrase):
    (tmp_path / "notes.html").write_text("precious")
    for command in (["train", "--out", tmp_path / "m.onnx"], ["evaluate", files / "model.onnx"]):
        assert_refused(cli(*command, tmp_path / "absent.edf", "--report", tmp_path / name), phrase)
    assert (tmp_path / "notes.html").read_text() == "precious"


def test_the_report_cannot_take_the_place_of_the_model(files, tmp_path):
    out = tmp_path / "model.onnx"
    assert_refused(cli("train", files / "day1.bdf", "--out", out, "--report", out), "both name")
