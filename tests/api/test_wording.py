"""A command's warnings name flags, and the library's name arguments."""

import logging
from dataclasses import replace

import numpy as np
import pytest

import myoctl
from tests.helpers import cli


def test_the_same_warning_both_ways(day2, model, tmp_path, capsys, monkeypatch):
    renamed = replace(day2, spans=[replace(span, label=f"{span.label}2") for span in day2.spans])
    renamed.spans[0] = day2.spans[0]
    monkeypatch.setattr(logging.root, "handlers", [])  # as in a program that sets none up
    myoctl.evaluate(myoctl.Model(model), renamed)
    assert capsys.readouterr().err.count("the read_recording(names=...) that") == 1
    myoctl.write_recording(renamed, tmp_path / "day.bdf")
    myoctl.Model(model).save(tmp_path / "model.onnx")
    assert cli("evaluate", tmp_path / "model.onnx", tmp_path / "day.bdf").err.count("--names") == 1


def test_a_file_that_is_named_like_a_flag_keeps_its_name(tmp_path):
    path = tmp_path / "arm --rate 5.csv"
    np.savetxt(path, np.random.default_rng(0).normal(size=(500, 3)), delimiter=",")
    problem = f"{path} does not state its sample rate. Give it with"
    with pytest.raises(myoctl.InputError) as caught:
        myoctl.read_recording(path)
    assert str(caught.value) == f"{problem} read_recording(rate=...)."
    assert cli("inspect", path).err == f"error: {problem} --rate.\n"


def test_no_labels_has_a_remedy_for_a_file_and_one_for_an_array(day2, tmp_path):
    array = myoctl.make_recording(day2.samples, day2.rate)
    with pytest.raises(myoctl.InputError, match=r"`labels` to `make_recording`.*with ignore="):
        myoctl.train(array)
    for name in "ab":
        myoctl.write_recording(
            replace(array, samples=array.samples + ord(name)), tmp_path / f"{name}.bdf"
        )
    for path in tmp_path / "a.bdf", tmp_path:
        with pytest.raises(myoctl.InputError, match=r"read_recording\(name_pattern="):
            myoctl.train(myoctl.read_recording(path))
