import json

import numpy as np
import onnx
import pytest

from myoctl import InputError
from myoctl.model.file import read_model


def with_metadata(files, change):
    model = onnx.load(files / "model.onnx")
    entry = next(entry for entry in model.metadata_props if entry.key == "myoctl")
    entry.value = json.dumps(change(json.loads(entry.value)))
    return model.SerializeToString()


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
