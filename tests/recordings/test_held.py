"""Rows that are held copies: named with the true rate, and never by mistake."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from myoctl import read_recording
from myoctl.daemon.freeze import FreezeWatch, HoldWatch
from myoctl.recordings.edf_writer import write_recording
from myoctl.recordings.held import true_rate
from myoctl.recordings.recording import stretches
from tests.helpers import cli, trained


def hold(samples, factor):
    return samples[(np.arange(len(samples)) // factor * factor).astype(int)]


@pytest.mark.parametrize("factor", [1.5, 2, 2.5, 4, 10.3, 40])
@pytest.mark.parametrize("step", [1e-9, 4], ids=["fine", "coarse"])
def test_any_factor_gives_the_true_rate(day2, factor, step):
    samples = np.round(hold(day2.samples, factor) / step)
    samples[:, 0] = np.nan
    assert true_rate([samples], 1000) == pytest.approx(1000 / factor, rel=0.03)


@pytest.mark.parametrize("channels", [1, 2, 8])
@pytest.mark.parametrize("step", [1, 10, 30, 100])
@pytest.mark.parametrize("kind", ["raw", "envelope", "gated"])
def test_a_coarse_adc_or_an_envelope_is_not_held(day1, channels, step, kind):
    samples = day1.samples[:, :channels] - day1.samples[:, :channels].mean(axis=0)
    if kind != "raw":
        samples = signal.lfilter([0.01], [1, -0.99], np.abs(samples), axis=0)
    if kind == "gated":
        samples = np.clip(10 * (samples - np.median(samples)), 0, 600)
    samples, watch = np.round(samples / step), HoldWatch(1000)
    assert true_rate([samples], 1000) is None
    for block in np.array_split(samples, len(samples) // 100):
        watch.add(block)
        assert watch.true_rate is None


def test_a_users_file(data):
    result = cli("inspect", data / "users-files/09-uci-gestures-held-samples/uci.txt", "--json")
    assert result.json()["true_rate"] == pytest.approx(101, rel=0.1)


@pytest.mark.parametrize("subject", ["armband/s17", "posture/*", "kanoga/*"])
def test_real_signals_are_neither_held_nor_frozen(data, subject):
    recording = read_recording(min(data.glob(f"{subject}/train/*.edf")))
    assert true_rate(stretches(recording), recording.rate) is None
    recipe = "envelope" if "posture" in subject else "hudgins"
    freeze, holds = FreezeWatch(trained(recording, recipe).model.metadata), HoldWatch(200)
    for block in np.array_split(recording.samples, len(recording.samples) // 20):
        holds.add(block)
        assert (freeze.frozen(block), holds.true_rate) == (False, None)


def test_padding_by_a_fifth_is_let_pass(data):
    recording = read_recording(data / "armband/s25/train/session1.edf")
    assert (recording.samples[1:] == recording.samples[:-1]).all(axis=1).mean() > 0.19
    assert true_rate(stretches(recording), recording.rate) is None


@pytest.mark.slow
def test_the_commands_name_it_and_go_on(day1, tmp_path):
    path, model, page = tmp_path / "held.bdf", tmp_path / "m.onnx", tmp_path / "r.html"
    write_recording(replace(day1, samples=hold(day1.samples, 4)), path)
    named = "true rate is about 250 Hz"
    for command in (
        ["train", path, "--out", model],
        ["update", model, path, "--out", path.with_suffix(".onnx")],
    ):
        result = cli(*command)
        assert (result.status, result.err.count(named)) == (0, 1), result.err
    assert named in cli("inspect", path).out
    assert named in cli("evaluate", model, path, "--report", page).out
    assert named in page.read_text()
    options = ["--out", tmp_path / "c", "--yes", "--classes", "a,b"]
    write_recording(
        replace(day1, samples=hold(day1.samples[:2800], 4), spans=[]), tmp_path / "s.bdf"
    )
    result = cli("calibrate", "--device", f"replay:{tmp_path / 's.bdf'}", *options)
    assert named in result.out + result.err
