"""Each folder here holds what a release wrote, and what it read from those files.

Never change a folder. Each release adds its own, with make_release.py.
"""

import json
import shutil
import tempfile
import tomllib
from pathlib import Path

import msgspec
import onnx
import pytest

from myoctl import Decision, __version__, load_model
from myoctl.calibration.folder import Folder
from myoctl.daemon.settings import PATHS, load_settings
from myoctl.drivers.registry import load_profile
from myoctl.model.file import read_model
from myoctl.model.recipe import load_recipe
from tests.compatibility import readings
from tests.compatibility.readings import decode, read_back
from tests.helpers import cli, free_port, wait_for

HERE = Path(__file__).parent
RELEASES = sorted(path.parent.name for path in HERE.glob("*/expected.json"))
since_0_2 = pytest.mark.parametrize("expected", RELEASES[1:], indirect=True)


@pytest.fixture(params=RELEASES)
def expected(request, monkeypatch):
    """Also moves into a copy of the release's folder, on a path short enough for a socket."""
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(HERE / request.param, folder, dirs_exist_ok=True)
        monkeypatch.chdir(folder)
        yield json.loads(Path("expected.json").read_text("utf-8"))


def assert_within(then, now, where=""):
    """A later release may add keys, and differ in a float's last digits."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_within(value, now[key], f"{where}/{key}")
    elif isinstance(then, list) and any(isinstance(each, dict | list) for each in then):
        for place, pair in enumerate(zip(then, now, strict=True)):
            assert_within(*pair, f"{where}/{place}")
    else:
        assert now == pytest.approx(then), where


def as_json(thing):
    return msgspec.json.decode(msgspec.json.encode(thing))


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
        now = decode(path, then.get("recording", "day2.edf"))
        assert now["decisions"] == then["decisions"], path
        assert now["confidence"] == pytest.approx(then["confidence"], abs=1e-3), path
        assert now["speed"] == pytest.approx(then["speed"], abs=1e-3), path
        for key in {"motions", "bad_channels"} & set(then):
            assert now[key] == then[key], path


def test_models_and_plans_keep_every_value(expected):
    for path in expected["models"]:
        stored = {each.key: each.value for each in onnx.load(path).metadata_props}
        assert_within(json.loads(stored["myoctl"]), as_json(read_model(path).metadata), path)
    for path in Path().glob("*/plan.json"):
        assert_within(json.loads(path.read_bytes()), as_json(Folder(path.parent).load_plan()), path)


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


@since_0_2
def test_an_update_resumes(expected):
    result = cli("calibrate", "--device", "profile.toml", "--out", "update", "--resume")
    assert result.status == 0, result.err
    assert (
        read_model("update/model.onnx").metadata.updated_from
        == load_model("calibration/model.onnx").id
    )


@since_0_2
def test_maps_usage_results_and_decisions_read_as_they_did(expected):
    assert_within(expected["maps"], {path: readings.joint_map(path) for path in expected["maps"]})
    assert_within(expected["usage"], readings.usage())
    then, now = expected["console"], readings.console_files()
    assert set(then.pop("columns")) <= set(now["columns"])
    assert_within(then, now)
    for line in Path("decisions.jsonl").read_text("utf-8").splitlines():
        assert_within(json.loads(line), json.loads(Decision.from_json(line).to_json()))


def test_the_daemon_takes_up_its_pause_its_models_and_its_tuning(expected, start):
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
    for tuning, flags in zip(expected.get("tunings", []), [[], ["--undo"]], strict=False):
        assert_within(tuning, cli("tune", *ask[1:], *flags).json())


def test_this_release_has_its_folder():
    assert __version__ in RELEASES
