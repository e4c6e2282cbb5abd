import resource
import shutil
import subprocess
from dataclasses import replace

import pytest

from myoctl.cli.main import COMMANDS
from myoctl.control.registry import CONTROLLERS
from myoctl.model.file import read_model
from myoctl.recordings.edf_writer import write_recording
from myoctl.simulation.arm import Arm, record_session
from tests.helpers import MYOCTL, assert_refused, cli

KEYS = "v seq time sample state label speed raw_label confidence probabilities bad_channels"


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command):
    assert command in cli("--help").out
    result = cli(command, "--help")
    assert (result.status, result.out.split()[:3]) == (0, ["usage:", "myoctl", command])


def test_train_then_evaluate_then_inspect(files, tmp_path):
    out = tmp_path / "m.onnx"
    options = ["--window-ms", 200, "--step-ms", 50, "--channels", "1-4,7"]
    result = cli("train", files / "day1.bdf", "--out", out, *options)
    assert result.status == 0
    assert "Cross-validated mean recall" in result.out
    report = cli("evaluate", out, files / "day2.bdf", "--json", "--channels", "1-4,7").json()
    assert report["mean_recall"] > 0.9
    assert report["windows"] == 4 * 17
    facts = cli("inspect", out, "--json").json()
    assert [facts["framing"][key] for key in ("window", "step", "mains_hz")] == [200, 50, 50]
    assert facts["channels"][-1] == "EMG 7"
    assert "close (3)" in cli("inspect", files / "day1.bdf").out


@pytest.mark.parametrize("hz", [0, 60])
def test_the_user_can_place_the_notch(files, tmp_path, hz):
    cli("train", files / "day2.bdf", "--out", tmp_path / "m.onnx", "--mains", hz)
    assert read_model(tmp_path / "m.onnx").metadata.framing.mains_hz == hz


def test_train_names_the_classes_that_it_confuses(tmp_path):
    session = record_session(Arm(), ["close", "close", "rest"], 3, 2)
    spans = [replace(s, label="fist") if k % 3 == 1 else s for k, s in enumerate(session.spans)]
    write_recording(replace(session, spans=spans), tmp_path / "x.bdf")
    lines = cli("train", tmp_path / "x.bdf", "--out", tmp_path / "m.onnx").out.splitlines()
    assert any(line.startswith("close") and "fist (" in line for line in lines)


def test_predict_starts_each_recording_afresh_and_ignores_labels(files, tmp_path, day2):
    write_recording(replace(day2, spans=[]), tmp_path / "bare.bdf")
    lines = cli("predict", files / "model.onnx", files / "day2.bdf", tmp_path / "bare.bdf").lines()
    assert lines[:78] == lines[78:]
    assert list(lines[0])[:13] == [*KEYS.split(), "latency_ms", "model"]


def test_a_printed_recipe_trains_the_same_model(files, tmp_path):
    (tmp_path / "hudgins.toml").write_text(cli("recipes", "hudgins").out)
    for name, recipe in [("a.onnx", "hudgins"), ("b.onnx", tmp_path / "hudgins.toml")]:
        cli("train", files / "day1.bdf", "--recipe", recipe, "--out", tmp_path / name)
    assert read_model(tmp_path / "a.onnx").id == read_model(tmp_path / "b.onnx").id


def only(recording, *labels):
    return replace(recording, spans=[span for span in recording.spans if span.label in labels])


def with_dead_channel(recording):
    return replace(recording, samples=recording.samples * [1, 1, 0, 1, 1, 1, 1, 1])


@pytest.mark.parametrize(
    ("change", "options", "phrases"),
    [
        (only, [], ["x.bdf", "no labelled repetitions"]),
        (lambda r: only(r, "close"), [], ["only one class", "'close'"]),
        (with_dead_channel, [], ["'EMG 3'", "--channels"]),
        (None, ["--recipe", "hudgens"], ["Did you mean 'hudgins'"]),
        (None, ["--recipie", "hudgins"], ["Did you mean '--recipe'"]),
        (None, ["--rest", "opn"], ["Did you mean 'open'"]),
        (None, ["--channels", "1-9"], ["channel 9", "has 8"]),
        (None, ["--channels", "3"], ["2 to 32"]),
        (None, ["--channels", "0-2"], ["counted from 1"]),
        (None, ["--window-ms", "3000"], ["0 whole windows", "--window-ms"]),
        (None, ["--step-ms", "nan"], ["--step-ms", "above 0"]),
        (None, ["--rate", "500"], ["states a rate of 1000"]),
        (None, ["missing.edf"], ["missing.edf", "does not exist"]),
    ],
)
def test_a_failed_train_leaves_the_old_model(files, tmp_path, day2, change, options, phrases):
    write_recording(change(day2) if change else day2, tmp_path / "x.bdf")
    old = shutil.copy(files / "model.onnx", tmp_path)
    assert_refused(cli("train", tmp_path / "x.bdf", "--out", old, *options), *phrases)
    assert read_model(old).id == read_model(files / "model.onnx").id


@pytest.mark.slow
def test_a_write_that_fails_half_way_leaves_the_old_model(files, tmp_path):
    old = shutil.copy(files / "model.onnx", tmp_path)
    result = subprocess.run(
        [*MYOCTL, "train", files / "day2.bdf", "--out", old],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000)),
        capture_output=True,
        text=True,
    )
    assert (result.returncode, "Cannot write" in result.stderr) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["model.onnx"]
    assert read_model(old).id == read_model(files / "model.onnx").id


def test_train_never_writes_over_a_recording(files, tmp_path):
    recording = shutil.copy(files / "day2.bdf", tmp_path)
    assert_refused(cli("train", "--out", recording, files / "day1.bdf"), "is not a model")
    assert_refused(cli("train", recording, "--out", tmp_path / "no/m.onnx"), "does not exist")


@pytest.mark.parametrize("command", ["predict", "evaluate"])
@pytest.mark.parametrize(("channels", "rate"), [(4, 1000), (8, 1024)])
def test_another_device_is_refused(files, tmp_path, command, channels, rate):
    write_recording(record_session(Arm(channels, rate), ["close"], 1, 1), tmp_path / "x.bdf")
    result = cli(command, files / "model.onnx", tmp_path / "x.bdf")
    assert_refused(result, f"{channels} channels at {rate} Hz", "needs 8 at 1000 Hz")


def test_a_class_name_cannot_drive_the_terminal(tmp_path, day2):
    spans = [replace(span, label=f"\x1b[31m[b]{span.label}") for span in day2.spans]
    write_recording(replace(day2, spans=spans), tmp_path / "x.bdf")
    out = cli("inspect", tmp_path / "x.bdf").out
    assert "\x1b" not in out
    assert r"\x1b[31m[b]close" in out


def test_a_misspelt_command():
    assert_refused(cli("trian"), "Did you mean 'train'")


def test_inspect_names_the_signal_and_any_other_controller(files, tmp_path, monkeypatch):
    def lines(model):
        return {line.split()[0]: line for line in cli("inspect", model).out.splitlines()}

    usual = lines(files / "model.onnx")
    assert usual["signal"].endswith("raw EMG") and "starts" in usual and "controller" not in usual
    monkeypatch.setitem(CONTROLLERS, "own", CONTROLLERS["classes"])
    recipe, model = tmp_path / "own.toml", tmp_path / "own.onnx"
    recipe.write_text('extends = "default"\ncontroller.method = "own"\n')
    assert cli("train", files / "day1.bdf", "--recipe", recipe, "--out", model).status == 0
    own = lines(model)
    assert own["controller"].endswith("own") and "starts" not in own
