"""Each folder here holds what a release wrote, and what it read from those files.

Never change a folder. A release that changes a format adds its own.
"""

import json
import shutil
import tempfile
import tomllib
from dataclasses import astuple
from pathlib import Path

import msgspec
import pytest

from myoctl import Decoder, load_model, read_recording
from myoctl.daemon.settings import PATHS, load_settings
from myoctl.drivers.registry import load_profile
from myoctl.model.recipe import load_recipe
from tests.helpers import cli, free_port, wait_for

HERE = Path(__file__).parent
RELEASES = sorted(path.parent.name for path in HERE.glob("*/expected.json"))


@pytest.fixture(params=RELEASES)
def expected(request, monkeypatch):
    """Also moves into a copy of the release's folder, on a path short enough for a socket."""
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(HERE / request.param, folder, dirs_exist_ok=True)
        monkeypatch.chdir(folder)
        yield json.loads(Path("expected.json").read_text("utf-8"))


def read_back(path):
    recording = read_recording(path)
    return {
        "rate": recording.rate,
        "unit": recording.unit,
        "channels": recording.channels,
        "samples": len(recording.samples),
        "spans": [list(astuple(span)) for span in recording.spans],
        "gaps": list(recording.gaps),
        "simulated": recording.simulated,
        "sums": abs(recording.samples).sum(axis=0).round(2).tolist(),
    }


def decode(path):
    """With a channel lost half way, so that the stored statistics are used too."""
    samples = read_recording("day2.edf").samples
    samples[len(samples) // 2 :, 3] = 0
    decisions = Decoder(load_model(path)).push(samples)
    return {
        "decisions": [f"{d.sample} {d.state} {d.raw_label} {d.label}" for d in decisions],
        "confidence": [round(d.confidence or 0, 4) for d in decisions],
        "speed": [round(d.speed, 4) for d in decisions],
    }


def assert_holds(loaded, path, but=()):
    """Every value of the TOML file is in what was loaded."""
    table = msgspec.to_builtins(loaded)
    for key, value in tomllib.loads(Path(path).read_text("utf-8")).items():
        if key not in but:
            found = {k: table[key][k] for k in value} if isinstance(value, dict) else table[key]
            assert found == value, key


def test_recordings_open_whole(expected):
    assert {path: read_back(path) for path in expected["recordings"]} == expected["recordings"]


def test_models_decide_as_they_did(expected):
    for path, then in expected["models"].items():
        now = decode(path)
        assert now["decisions"] == then["decisions"], path
        assert now["confidence"] == pytest.approx(then["confidence"], abs=1e-3), path
        assert now["speed"] == pytest.approx(then["speed"], abs=1e-3), path


def test_a_model_can_be_updated_and_reported_on(expected):
    assert cli("update", "armband.onnx", "day2.edf", "--out", "new.onnx").status == 0
    assert load_model("new.onnx").classes == load_model("armband.onnx").classes
    assert cli("evaluate", "svm.onnx", "day2.edf", "--report", "new.html").status == 0


def test_the_recipe_profile_and_settings_keep_every_value(expected):
    assert_holds(load_recipe("recipe.toml"), "recipe.toml", but=["extends"])
    assert_holds(load_profile("profile.toml")[1], "profile.toml")
    settings = load_settings(Path("settings.toml"), {})
    assert_holds(settings, "settings.toml", but=PATHS)
    assert Path(settings.model).is_file()


def test_a_calibration_resumes(expected):
    Path("calibration/model.onnx").unlink()
    result = cli("calibrate", "--device", "profile.toml", "--out", "calibration", "--resume")
    assert result.status == 0, result.err
    assert load_model("calibration/model.onnx").classes == load_model("updated.onnx").classes


def test_the_daemon_takes_up_its_pause_and_its_models(expected, start):
    index = Path("state/models.json")
    index.write_text(index.read_text().replace("/etc/myoctl", str(Path.cwd())))
    endpoint = f"tcp://127.0.0.1:{free_port()}"
    start("run", "--config", Path("settings.toml").absolute(), "--publish", endpoint)
    ask = ["status", "--json", "--control", "control.sock"]
    wait_for(lambda: cli(*ask).status == 0 and cli(*ask).json()["connected"])
    status = cli(*ask).json()
    assert (status["state"], status["model"], status["previous_model"]) == (
        "paused",
        load_model("updated.onnx").id,
        load_model("calibration/model.onnx").id,
    )
