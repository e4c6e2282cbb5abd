"""What a notebook hands over, and what it is told."""

import copy
import inspect
import re
from pathlib import Path

import numpy as np
import pytest

import myoctl
from myoctl.api.arguments import resolve_recipe
from myoctl.base.wording import IN_PYTHON
from myoctl.recordings.options import GivenOptions


@pytest.mark.parametrize(
    "changes", [{"policy": {"smoothing": 0.5}}, {"features": {"threshold": 2}}]
)
def test_changes_to_the_chosen_recipe_mean_what_they_do_in_one_that_extends_it(day2, changes):
    recipe, choice = resolve_recipe(changes, [day2])
    named = {"extends": choice.recipe, "name": recipe.name, **changes}
    assert recipe == resolve_recipe(named, [day2])[0]


def test_options_may_be_numpy_numbers(loaded, day2):
    options = {"confidence": np.float64(0.8), "votes": np.int64(2), "ramp_ms": np.float32(300)}
    plain = {key: value.item() for key, value in options.items()}
    speeds = [
        [each.speed for each in myoctl.Decoder(loaded, **given).push(day2.samples[:8000])]
        for given in (options, plain)
    ]
    assert speeds[0] == speeds[1]
    assert any(speeds[0])


def test_a_path_may_begin_at_home(loaded, day2, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    loaded.save("~/a.onnx")
    myoctl.write_recording(day2, Path("~/a.bdf"))
    assert {"a.onnx", "a.bdf"} <= {path.name for path in tmp_path.iterdir()}
    assert myoctl.load_model("~/a.onnx").id == loaded.id
    assert myoctl.read_recording("~/a.bdf").spans == day2.spans


@pytest.mark.parametrize(
    "call", [myoctl.load_model, lambda m: m.save(None), lambda m: myoctl.Decoder(m, lock=1)]
)
def test_a_wrong_type_is_named(loaded, call):
    with pytest.raises(myoctl.InputError, match=r"`(path|lock)` cannot be"):
        call(loaded)


def test_an_error_that_names_a_flag_names_the_argument(day2):
    with pytest.raises(myoctl.InputError, match="not a class") as caught:
        myoctl.train(day2, rest="calm")
    for error in caught.value, copy.deepcopy(caught.value):  # as from a worker
        assert str(error).startswith("rest=... names 'calm', which")


def test_each_argument_in_a_note_exists():
    callers = myoctl.train, myoctl.update, myoctl.Decoder
    known = {name for each in callers for name in inspect.signature(each).parameters}
    named = set(re.findall(r"(\w+)=", " ".join(IN_PYTHON.values())))
    assert named - known - set(GivenOptions.__struct_fields__) == set()


@pytest.mark.parametrize("options", [{"rate": "1000"}, {"resample": [500]}, {"marker_s": 0}])
def test_an_option_that_is_no_number_above_zero_is_refused(options):
    with pytest.raises(myoctl.InputError, match="Give a number above 0"):
        myoctl.read_recording("unopened.csv", **options)
