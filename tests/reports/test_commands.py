from dataclasses import replace

import pytest

from myoctl.recordings.edf_writer import write_recording
from myoctl.recordings.recording import pick_channels
from myoctl.reports.report import write_report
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


@pytest.mark.parametrize("simulated", [True, False])
def test_a_saved_simulated_arm_is_still_flagged(tmp_path, day2, simulated):
    file, model, report = (tmp_path / name for name in ("x.bdf", "m.onnx", "r.html"))
    write_recording(replace(day2, simulated=simulated), file)
    assert ("not accuracy" in cli("train", file, "--out", model).out) is simulated
    result = cli("evaluate", model, file, "--json", "--report", report)
    assert result.json()["simulated"] is simulated
    assert ("not accuracy" in result.err) is simulated
    assert ("not accuracy" in text(read_body(report))) is simulated


def test_a_report_is_the_same_for_channels_in_another_order(model, tmp_path, day2):
    pages = []
    for recording in (day2, pick_channels(day2, [3, 0, 7, 1, 2, 6, 5, 4])):
        write_report(tmp_path / "r.html", model, [recording], title="Day 2")
        pages.append((tmp_path / "r.html").read_text())
    assert len(set(pages)) == 1
