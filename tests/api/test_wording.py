"""A command's warnings name flags, and the library's name arguments."""

import logging
import re
from dataclasses import replace
from pathlib import Path

import pytest

import myoctl
from myoctl.api.wording import in_python
from myoctl.base.wording import IN_PYTHON
from tests.helpers import cli


@pytest.mark.parametrize(
    ("written", "told"),
    [
        ("--mains 60 moves it.", "recipe={'filter': {'mains_hz': 60}} moves it."),
        ("give --rate 199.5.", "give read_recording(rate=199.5)."),
        ("--names Open=open joins them", "read_recording(names={'Open': 'open'}) joins them"),
        ("--names a=A,b=B.", "read_recording(names={'a': 'A', 'b': 'B'})."),
        ("--names 'a b=A B'.", "read_recording(names={'a b': 'A B'})."),
        ("Try --recipe envelope.", "Try recipe='envelope'."),
        ("with --rest, or with --no-rest.", "with rest=..., or with guess_rest=False."),
        ("--resample HZ takes all", "read_recording(resample=...) takes all"),
        ("day--rate.csv and --unknown", "day--rate.csv and --unknown"),
    ],
)
def test_a_flag_and_its_value(written, told):
    assert in_python(written) == told


def test_every_flag_that_the_library_can_name_has_a_counterpart():
    rooms = ["api", "decoding", "dsp", "methods", "model", "recordings", "scoring", "training"]
    paths = [path for room in rooms for path in Path(myoctl.__path__[0], room).rglob("*.py")]
    text = "\n".join(re.sub(r"(?s)\"\"\".*?\"\"\"|# [^\n]*", "", p.read_text()) for p in paths)
    assert set(re.findall(r"--([a-z][a-z-]*)", text)) - set(IN_PYTHON) <= {"plot"}


def test_the_same_warning_both_ways(day2, model, tmp_path, capsys, monkeypatch):
    renamed = replace(day2, spans=[replace(span, label=f"{span.label}2") for span in day2.spans])
    renamed.spans[0] = day2.spans[0]
    monkeypatch.setattr(logging.root, "handlers", [])  # as in a program that sets none up
    myoctl.evaluate(myoctl.Model(model), renamed)
    assert capsys.readouterr().err.count("the read_recording(names=...) that") == 1
    myoctl.write_recording(renamed, tmp_path / "day.bdf")
    myoctl.Model(model).save(tmp_path / "model.onnx")
    assert cli("evaluate", tmp_path / "model.onnx", tmp_path / "day.bdf").err.count("--names") == 1
