"""The library gives what the commands give."""

import json
import tomllib

import numpy as np
import pytest

import myoctl
from tests.helpers import cli


@pytest.fixture(scope="module")
def short(files):
    return myoctl.read_recording(files / "day2.bdf")


@pytest.fixture
def written(tmp_path):
    def run(*command):
        assert (result := cli(*command, "--out", tmp_path / "theirs.onnx")).status == 0, result.err
        return (tmp_path / "theirs.onnx").read_bytes()

    return run


@pytest.fixture
def saved(tmp_path):
    def save(model):
        model.save(str(tmp_path / "ours.onnx"))
        return (tmp_path / "ours.onnx").read_bytes()

    return save


@pytest.mark.parametrize(
    ("flags", "arguments"),
    [
        ([], {}),
        (["--recipe", "armband"], {"recipe": "armband"}),
        (["--window-ms", 200], {"recipe": {"window": {"length_ms": np.int64(200)}}}),
        (["--rest", "open"], {"rest": "open"}),
    ],
)
def test_train(files, short, written, saved, flags, arguments):
    assert saved(myoctl.train(short, **arguments)) == written("train", files / "day2.bdf", *flags)


def test_a_model_from_arrays_is_that_from_their_file(files, short, labels, written, saved):
    columns = np.asfortranarray(short.samples)
    made = myoctl.make_recording(
        columns, 1000, labels, channels=short.channels, unit="uV", name="day2.bdf"
    )
    assert saved(myoctl.train([made])) == written("train", files / "day2.bdf")


@pytest.mark.parametrize(
    "text",
    [
        'extends = "default"\npolicy.smoothing = 0.5\nfeatures.names = ["log_mav"]',
        'features.names = ["mav", "wl"]',
    ],
)
def test_a_dict_is_read_as_a_file_is(short, tmp_path, text):
    (path := tmp_path / "custom.toml").write_text(text)
    table = tomllib.loads(text)
    assert len({myoctl.train(short, recipe).id for recipe in (path, str(path), table)}) == 1
    assert table == tomllib.loads(text)


def test_update(files, loaded, short, written, saved):
    theirs = written("update", files / "model.onnx", files / "day2.bdf")
    assert saved(myoctl.update(loaded, short)) == saved(myoctl.update(loaded, [short])) == theirs


def test_evaluate(files, loaded, short):
    path = files / "day2.bdf"
    printed = cli("evaluate", files / "model.onnx", path, "--ignore", path, "--votes", 3, "--json")
    score = myoctl.evaluate(loaded, short, ignore=short, votes=3)
    assert score.to_dict() == printed.json()
    assert {key: getattr(score, key) for key in printed.json()} == printed.json()
    assert myoctl.evaluate(loaded, ignore=short).mean_recall is None


def test_predict(files, loaded, short):
    printed = cli("predict", files / "model.onnx", files / "day2.bdf", "--adapt").lines()
    assert [json.loads(d.to_json()) for d in myoctl.predict(loaded, short, adapt=True)] == printed


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda m, r: myoctl.train(r.samples), "make_recording"),
        (lambda m, r: myoctl.train("day1.edf"), "read_recording"),
        (lambda m, r: myoctl.train([]), "at least one"),
        (lambda m, r: myoctl.train(myoctl.make_recording(r.samples, 1000)), "Give `labels`"),
        (lambda m, r: myoctl.train(r, "armbnd"), "Did you mean 'armband'"),
        (lambda m, r: myoctl.train(r, ["mav"]), "or a dict"),
        (lambda m, r: myoctl.train(r, {"extends": "hudgens"}), "Did you mean 'hudgins'"),
        (lambda m, r: myoctl.train(r, {"length_ms": 100}), r"under \[window\]"),
        (lambda m, r: myoctl.train(r, rest=0), "rest='0'"),
        (lambda m, r: myoctl.evaluate("day1.onnx", r), "load_model"),
        (lambda m, r: myoctl.evaluate(r, m), "load_model"),
        (lambda m, r: myoctl.Decoder(m).push(r), "myoctl.predict"),
        (lambda m, r: myoctl.predict(m, [r, r]), "for each"),
        (lambda m, r: myoctl.read_recording(r.samples), "make_recording"),
        (lambda m, r: myoctl.write_recording("a.bdf", r), "and then a path"),
        (lambda m, r: m.save(r.name), "is not a model"),
    ],
)
def test_a_wrong_argument_gets_its_remedy(loaded, short, call, remedy):
    with pytest.raises(myoctl.InputError, match=remedy):
        call(loaded, short)
