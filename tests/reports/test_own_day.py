"""`evaluate --ignore`: a recording with no labels, in which nothing should move."""

from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest

from myoctl.recordings.edf_writer import write_recording
from myoctl.reports.wear import clock
from tests.helpers import assert_refused, cli
from tests.reports.common import part, read_body, rows, text


@pytest.fixture(scope="module")
def own_day(tmp_path_factory, day2):
    path = tmp_path_factory.mktemp("day") / "<b>day.bdf"
    write_recording(replace(day2, spans=[]), path)
    return path


def test_without_labels_the_error_names_the_flag(files, own_day):
    assert_refused(cli("evaluate", files / "model.onnx", own_day), "no labelled", "--ignore")
    assert_refused(cli("evaluate", files / "model.onnx"), "no recording", "--ignore")


def test_the_false_starts_are_those_that_predict_shows(files, own_day, tmp_path):
    model, page = files / "model.onnx", tmp_path / "day.html"
    decisions = cli("predict", model, own_day).lines()
    starts = [next(run) for moving, run in groupby(decisions, lambda d: d["speed"] > 0) if moving]
    figures = cli("evaluate", model, "--ignore", own_day, "--json", "--report", page).json()
    listed = [(start["time_s"], start["label"]) for start in figures["false_start_list"]]
    assert listed == [(d["time"], d["label"]) for d in starts] != []
    assert figures["stray_motion"] == np.mean([d["speed"] > 0 for d in decisions])
    assert (figures["mean_recall"], figures["clean_attempts"]) == (None, None)

    printed, body = cli("evaluate", model, "--ignore", own_day).out, read_body(page)
    assert "recall" not in printed and part(body, "confusion") is None
    for shown in (printed, text(part(body, "wear"))):
        assert all(clock(time) in shown and label in shown for time, label in listed)
        assert "too short for a rate" in shown


def test_a_day_beside_labelled_recordings_leaves_their_figures_alone(files, own_day, tmp_path):
    command = ["evaluate", files / "model.onnx", files / "day1.bdf", files / "day2.bdf", "--json"]
    alone = cli(*command).json()
    days = ["--ignore", own_day, "--ignore", files / "day2.bdf"]
    both = cli(*command, *days, "--report", tmp_path / "r.html").json()
    for key in ("mean_recall", "wrong_motion", "delivered", "confusion", "clean_attempts"):
        assert both[key] == alone[key]
    assert both["false_starts"] > alone["false_starts"]
    body = read_body(tmp_path / "r.html")
    assert "nan" not in (tmp_path / "r.html").read_text().split("<body>")[1]
    assert "Everyday: " in text(part(body, "timeline"))
    assert rows(body, "wear")["stray motion"][0] == f"{both['stray_motion']:.1%}"


def test_options_that_find_labels_need_not_fit_the_day(files, day2, tmp_path):
    names = ",".join(f"c{k}" for k in range(day2.samples.shape[1]))
    np.savetxt(tmp_path / "day.csv", day2.samples, "%.2f", ",", header=names, comments="")
    options = ["--rate", day2.rate, "--label-column", "label", "--name-pattern", "{class}_{rep}"]
    result = cli("evaluate", files / "model.onnx", "--ignore", tmp_path / "day.csv", *options)
    assert "stray motion" in result.out


def test_a_dead_signal_is_not_passed_off_as_a_quiet_day(files, day2, tmp_path):
    samples = day2.samples.copy()
    samples[len(samples) // 2 :] = 0
    write_recording(replace(day2, samples=samples, spans=[]), tmp_path / "off.bdf")
    assert (
        "bad signal" in cli("evaluate", files / "model.onnx", "--ignore", tmp_path / "off.bdf").out
    )


def test_times_read_as_on_a_clock():
    assert [clock(s) for s in (2.5, 59.97, 3847.5)] == ["0:02.5", "1:00.0", "1:04:07.5"]
