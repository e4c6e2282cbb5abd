import pytest

from myoctl import InputError
from myoctl.model.recipe import load_recipe

MINE = '# für den Unterarm\nextends = "hudgins"\n[window]\nstep_ms = 50\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_users_recipe_extends_a_shipped_one_however_it_was_saved(tmp_path, encoding):
    path = tmp_path / "mine.toml"
    path.write_text(MINE, encoding=encoding, newline="\r\n")
    recipe = load_recipe(str(path))
    assert (recipe.name, recipe.window.step_ms, recipe.window.length_ms) == ("mine", 50, 250)
    assert recipe.features == load_recipe("hudgins").features


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[window]\nstepms = 5", "'window.stepms'. Did you mean 'step_ms'"),
        ("[windw]", "Did you mean 'window'"),
        ("step_ms = 5", r"belongs under \[window\]"),
        ("[window]\nstep_ms = -5", "window.step_ms cannot be -5. Expected a number > 0"),
        ("[window]\nstep_ms = 'fast'", "window.step_ms cannot be 'fast'. Expected a number"),
        ("[window]\nstep_ms = 300", "no longer than the window"),
        ("[window]\nstep_ms = nan", "finite"),
        ("[filter]\nlow_hz = 500", "must be below"),
        ("[filter]\nmains_hz = 55", "50, 60"),
        ("[features]\nnames = ['sampn']", "Did you mean 'sampen'"),
        ("[features", "not valid TOML"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(f'extends = "default"\n{text}')
    with pytest.raises(InputError, match=f"mine.toml.*{message}"):
        load_recipe(str(tmp_path / "mine.toml"))


def test_a_stored_recipe_that_sets_smoothing_keeps_the_rule_that_uses_it(tmp_path, caplog):
    (tmp_path / "calm.toml").write_text('extends = "armband"\n[policy]\nsmoothing = 0.9\n')
    assert load_recipe(str(tmp_path / "calm.toml")).policy.start == "window"
    assert "calm.toml sets policy.smoothing" in caplog.text
    assert load_recipe("armband").policy.start == "evidence"


def test_writing_out_a_default_changes_nothing(tmp_path, caplog):
    (tmp_path / "same.toml").write_text('extends = "armband"\n[policy]\nsmoothing = 0.7\n')
    assert load_recipe(str(tmp_path / "same.toml")).policy == load_recipe("armband").policy
    assert not caplog.text
