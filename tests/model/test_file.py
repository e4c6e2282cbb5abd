import json
from pathlib import Path

import numpy as np
import onnx
import pytest

from myoctl import InputError
from myoctl.model.file import AnyGraph, FrozenModel, read_model
from myoctl.model.linear_graph import LinearGraph

RELEASED = Path(__file__).parents[1] / "compatibility/0.1.0"


def with_metadata(files, change):
    model = onnx.load(files / "model.onnx")
    entry = next(entry for entry in model.metadata_props if entry.key == "myoctl")
    entry.value = json.dumps(change(json.loads(entry.value)))
    return model.SerializeToString()


def without_rule(files, name):
    return with_metadata(files, lambda m: {**m, "rules": {**m["rules"], name: None}})


def foreign(files):
    model = onnx.load(files / "model.onnx")
    del model.metadata_props[:]
    return model.SerializeToString()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda f: b"", "is empty"),
        (lambda f: (f / "model.onnx").read_bytes()[:5000], "cut short"),
        (lambda f: (f / "day2.bdf").read_bytes(), "another kind of file"),
        (foreign, "not a myoctl model"),
        (lambda f: with_metadata(f, lambda m: {"format": 99}), "format 99.*Upgrade myoctl"),
        (lambda f: with_metadata(f, lambda m: []), "damaged"),
        (lambda f: with_metadata(f, lambda m: {**m, "channels": ["one"]}), "number of channels"),
        (lambda f: with_metadata(f, lambda m: {**m, "rest": "open"}), "checksum"),
        (lambda f: without_rule(f, "skin"), "lacks the rules that guard"),
        (lambda f: without_rule(f, "hum"), "lacks the rules that guard"),
        (lambda f: without_rule(f, "start"), "damaged.*rules.start"),
        (lambda f: with_metadata(f, lambda m: {**m, "signal": "envelope"}), "kind of signal"),
    ],
)
def test_a_bad_model_is_refused(files, tmp_path, content, message):
    (tmp_path / "bad.onnx").write_bytes(content(files))
    with pytest.raises(InputError, match=f"bad.onnx.*{message}"):
        read_model(tmp_path / "bad.onnx")


def test_any_flipped_bit_is_noticed(files, tmp_path):
    good = (files / "model.onnx").read_bytes()
    random = np.random.default_rng(0)
    for place in [*random.integers(0, len(good), 30), *range(len(good) - 3000, len(good), 100)]:
        damaged = bytearray(good)
        damaged[place] ^= 1 << random.integers(8)
        (tmp_path / "bad.onnx").write_bytes(damaged)
        with pytest.raises(InputError):
            read_model(tmp_path / "bad.onnx")


@pytest.mark.parametrize(
    "name", ["model.onnx", "armband.onnx", "norgaard-emg.onnx", "updated.onnx"]
)
def test_a_linear_model_runs_as_in_onnxruntime(files, name):
    data = ((files if name == "model.onnx" else RELEASED) / name).read_bytes()
    ours, theirs = LinearGraph(data), AnyGraph(data)
    means = ours.statistics(0)[0]
    assert ours.properties == theirs.properties
    np.testing.assert_equal(ours.statistics(0), theirs.statistics(means.shape[1]))
    rows = means * np.random.default_rng(0).normal(1, 0.3, means.shape)
    for one, other in zip(ours.run(rows), theirs.run(rows), strict=True):
        np.testing.assert_allclose(one, other, rtol=1e-9, atol=1e-9)


def test_any_other_graph_is_left_to_onnxruntime(files):
    scaled = onnx.load(files / "model.onnx")
    scaled.graph.node[3].attribute.append(onnx.helper.make_attribute("alpha", 2.0))
    for data in (scaled.SerializeToString(), (RELEASED / "svm.onnx").read_bytes()):
        with pytest.raises(ValueError, match=r"another|not a message"):
            LinearGraph(data)


def test_damage_to_the_files_structure_is_refused(files):
    good = (files / "model.onnx").read_bytes()
    for place in range(400):  # the nodes, and the head of the first tensor
        with pytest.raises(InputError):
            FrozenModel(
                good[:place] + bytes([good[place] ^ 1 << place % 8]) + good[place + 1 :], ""
            )
