"""Less delay: the recipes, the flag, and what they keep of the protection against stray motion."""

from statistics import fmean

import pytest
from msgspec.structs import replace

from myoctl.decoding.decoder import StreamDecoder
from myoctl.model.file import read_model
from myoctl.model.recipe import WindowSettings, amend, less_delay, load_recipe
from myoctl.simulation.arm import Arm
from tests.helpers import GESTURE_RECIPES, cli, trained


@pytest.mark.parametrize(
    ("usual", "quick"), [("default", "responsive"), ("armband", "armband-responsive")]
)
def test_the_flag_makes_the_named_recipes(usual, quick):
    named = load_recipe(quick)
    made = amend(load_recipe(usual), less_delay(), "")
    assert replace(made, name=named.name, description=named.description) == named
    assert named.policy.start == "evidence"


@pytest.mark.parametrize(
    ("flags", "name", "step_ms"),
    [([], "armband", 50), (["--recipe", "default", "--step-ms", 75], "default", 75)],
)
def test_the_flag_goes_with_the_chosen_layout_and_with_other_flags(
    files, tmp_path, flags, name, step_ms
):
    out = tmp_path / "m.onnx"
    assert cli("train", files / "day1.bdf", "--out", out, "--responsive", *flags).status == 0
    recipe = read_model(out).metadata.recipe
    assert recipe.name == name
    assert recipe.window == WindowSettings(length_ms=140, step_ms=step_ms)


@pytest.mark.parametrize("name", GESTURE_RECIPES)
def test_the_flag_gives_every_recipe_the_rule_for_short_windows(name):
    policy = amend(load_recipe(name), less_delay(), "").policy
    assert policy.start == "evidence"


def test_it_starts_sooner_and_an_untrained_gesture_hardly_moves_it(day1, model):
    quick = trained(day1, "responsive").model

    def speeds(model, gesture, at=1000, ms=3000):
        decoder, arm = StreamDecoder(model), Arm(day=1)
        decoder.push(arm.read(at))
        arm.perform(gesture)
        return {each.sample - at: each.speed for each in decoder.push(arm.read(ms))}

    def delay_ms(model):
        """The mean, over where in a step the gesture begins."""
        runs = [speeds(model, "close", at, 600) for at in range(500, 600, 10)]
        return fmean(min(ms for ms, speed in run.items() if speed) for run in runs)

    assert delay_ms(quick) < delay_ms(model) - 20  # half of the difference in step is 25
    assert "pronation" not in quick.classes
    stray = speeds(quick, "pronation").values()
    assert sum(speed > 0 for speed in stray) < 0.1 * len(stray)
