"""The commands that teach a model what to ignore."""

import json
import os
from dataclasses import replace

import numpy as np
import pytest

from myoctl import read_recording
from myoctl.model.file import read_model
from myoctl.recordings.edf_writer import write_recording
from myoctl.simulation.arm import MOVE_ABOUT, Arm
from myoctl.training.everyday import EVERYDAY
from tests.calibration.test_calibrate import Terminal
from tests.helpers import assert_refused, cli

BRIEF = ["--device", "sim", "--out", "d", "--classes", "close,rest", "--reps", 1, "--hold", 1]
BRIEF += ["--pause", 0.3]


def labels(folder):
    return [span.label for span in read_recording(folder / "d/recording.bdf").spans]


@pytest.fixture
def chores(day2, tmp_path):
    arm = Arm()
    arm.perform(MOVE_ABOUT)
    write_recording(replace(day2, samples=arm.read(10_000), spans=[]), tmp_path / "chores.bdf")
    return tmp_path / "chores.bdf"


def test_the_simulated_arm_moves_about_in_ever_new_ways():
    arm = Arm()
    relaxed = np.diff(arm.read(1000), axis=0).std()
    arm.perform(MOVE_ABOUT)
    levels = np.diff(arm.read(20_000).reshape(-1, 200, 8), axis=1).std(axis=1)
    assert len(set(levels.argmax(axis=1))) >= 6
    assert levels.mean(axis=1).min() < 1.5 * relaxed < 0.5 * levels.max()


def test_the_offer_is_taken_before_the_start_and_outlasts_an_interruption(tmp_path):
    with Terminal(tmp_path, "calibrate", *BRIEF) as terminal:
        terminal.until("y and Enter")
        os.write(terminal.master, b"y\n")
        terminal.until("Now move about as you normally do: 30")
    assert json.loads((tmp_path / "d/plan.json").read_text())["everyday_s"] == 30


def test_a_script_gets_none_unless_it_asks_and_can_add_it_later(run, tmp_path):
    first = run("calibrate", *BRIEF, "--yes", "--hold", 2, "--step-ms", 50)
    assert "Chose the recipe armband" in first.out, first.err
    assert labels(tmp_path) == ["close", "rest"]
    added = run("calibrate", *BRIEF, "--resume", "--everyday", 4)
    assert "learned to ignore 4 s" in added.out, added.err
    assert labels(tmp_path) == ["close", "rest", EVERYDAY]
    model = read_model(tmp_path / "d/model.onnx")
    assert (model.classes, model.metadata.framing.step) == (["close", "rest"], 50)
    assert "Relax" not in run("calibrate", *BRIEF, "--resume").err


def test_train_and_update_take_a_recording_to_ignore(files, chores, tmp_path, model):
    out, report = tmp_path / "m.onnx", tmp_path / "m.html"
    for command in (
        ["train", files / "day1.bdf", "--report", report],
        ["update", files / "model.onnx"],
        ["update", files / "model.onnx", files / "day2.bdf"],
    ):
        result = cli(*command, "--ignore", chores, "--out", out)
        assert "learned to ignore 10 s" in result.out, result.err
        assert read_model(out).classes == model.classes


@pytest.mark.parametrize("command", ["train", "update"])
def test_a_table_to_ignore_needs_no_column_of_labels(command, files, day2, chores, tmp_path):
    cued, day, names = tmp_path / "cued.csv", tmp_path / "day.csv", ",".join(day2.channels)
    cues = np.full(len(day2.samples), "", dtype=object)
    for span in day2.spans:
        cues[span.start : span.stop] = span.label
    rows = np.column_stack([day2.samples.round(2), cues])
    np.savetxt(cued, rows, "%s", ",", header=f"{names},cue", comments="")
    np.savetxt(day, read_recording(chores).samples, "%.2f", ",", header=names, comments="")
    base = [files / "model.onnx"] * (command == "update")
    options = ["--rate", day2.rate, "--label-column", "cue", "--out", tmp_path / "m.onnx"]
    result = cli(command, *base, cued, "--ignore", day, *options)
    assert "learned to ignore 10 s" in result.out, result.err


def test_bad_input_is_refused(files, tmp_path):
    out, day1 = ["--out", tmp_path / "m.onnx"], files / "day1.bdf"
    assert_refused(cli("update", files / "model.onnx", *out), "Nothing to update from")
    assert_refused(cli("train", day1, "--ignore", day1, *out), "both to learn and to ignore")


@pytest.mark.parametrize("flags", [["--everyday", 0.1], ["--everyday", 999]])
def test_a_length_out_of_range_is_refused(run, flags):
    assert_refused(run("calibrate", *BRIEF, *flags), "--everyday", "0 for none")
