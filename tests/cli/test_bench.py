"""What `myoctl bench` says, never how fast the machine is."""

import json
from dataclasses import replace

import numpy as np
import pytest

from myoctl.daemon import capacity
from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.exercise import contraction
from myoctl.decoding.stopwatch import STAGES, Stopwatch
from myoctl.recordings.edf_writer import write_recording
from myoctl.simulation.arm import Arm, record_session
from tests.helpers import GESTURE_RECIPES, assert_refused, cli, trained

BRIEF = ["--seconds", 0.1]


@pytest.fixture
def no_sleep(monkeypatch):
    monkeypatch.setattr(capacity, "LONGEST_SLEEP_S", 0.001)


def test_a_table_of_the_stages_and_a_verdict(files, no_sleep):
    result = cli("bench", files / "model.onnx", *BRIEF, "--budget-ms", 60_000)
    assert result.status == 0, result.err
    for phrase in ("8 channels at 1000 Hz", "features", "classifier", "whole step", "It fits"):
        assert phrase in result.out


def test_over_the_budget_is_status_1(files, no_sleep):
    result = cli("bench", files / "model.onnx", *BRIEF, "--budget-ms", 1e-6, "--json")
    figures = json.loads(result.out)
    assert (result.status, figures["fits"], figures["windows"]) == (1, False, 100)
    assert list(figures["stages"]) == [*STAGES, "step"]
    assert all(0 < s["median_ms"] <= s["worst_ms"] for s in figures["stages"].values())


@pytest.mark.parametrize("recipe", GESTURE_RECIPES)
def test_noise_reaches_the_classifier_of_every_recipe(recipe, day2, tmp_path, no_sleep):
    recording = replace(day2, samples=abs(day2.samples)) if recipe == "envelope" else day2
    (tmp_path / "model.onnx").write_bytes(trained(recording, recipe).data)
    result = cli("bench", tmp_path / "model.onnx", "--seconds", 0.01, "--json")
    assert json.loads(result.out)["windows"] == 10


@pytest.mark.parametrize("recipe", ["default", "armband", "responsive", "envelope", "hudgins"])
def test_the_noise_reaches_the_start_rule(recipe, day2):
    rectified = replace(day2, samples=abs(day2.samples - day2.samples.mean(axis=0)))
    model = trained(rectified if recipe == "envelope" else day2, recipe).model
    decisions = StreamDecoder(model).push(contraction(model, 2000))
    assert "rest" not in {each.raw_label for each in decisions}
    assert all(each.raw_label and not each.faults for each in decisions)


def test_the_stopwatch_changes_no_decision(model, day2):
    timed = StreamDecoder(model)
    Stopwatch(timed)
    assert timed.push(day2.samples) == StreamDecoder(model).push(day2.samples)


def test_recordings_that_cannot_be_timed(files, day2, tmp_path, no_sleep):
    unfit = {
        "500 Hz": record_session(Arm(rate=500), ["rest"], 1, 1),
        "shorter than one window": replace(day2, samples=day2.samples[:100], spans=[]),
        "No window passed": replace(day2, samples=np.zeros_like(day2.samples)),
    }
    for number, (phrase, recording) in enumerate(unfit.items()):
        write_recording(recording, path := tmp_path / f"{number}.bdf")
        assert_refused(cli("bench", files / "model.onnx", path, *BRIEF), phrase)
