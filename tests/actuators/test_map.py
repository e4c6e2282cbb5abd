import re

import pytest

from tests.actuators.rig import load
from tests.helpers import assert_refused, cli

GOOD = '[joints.index]\nid = 1\nmin = 0\nmax = 90\n[motions.close]\nindex = "max"\n'


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("max = 90", "max = 120", "[joints.index]: min and max cannot be 0 and 120"),
        ("max = 90", "max = 0", "min below max"),
        ("max = 90", "max = nan", "finite"),
        ("max = 90", "", "'max' is missing"),
        ("max = 90", "max = 90\nsped = 4", "Did you mean 'speed'?"),
        ("max = 90", "max = 90\nspeed = -4", "speed cannot be -4"),
        ("max = 90", "max = 90,5", "not valid TOML"),
        ("id = 1", "id = 0", "Give 1 to 6"),
        ("id = 1", "id = 6", "from -100 to 0"),
        ('index = "max"', "index = 95", "[motions.close]: index cannot be 95"),
        ('index = "max"', "index = true", "index cannot be True"),
        ('index = "max"', "indx = 5", "Did you mean 'index'?"),
        ('[motions.close]\nindex = "max"', "[motions]", "has no motions"),
        ("[motions.close]", "[motions]", "Write a section [motions.NAME]"),
        ("[motions", "[joints.twin]\nid = 1\nmin = 0\nmax = 9\n[motions", "also that of 'index'"),
        ("[joints", 'target = "dynamixel"\n[joints', "is a map for 'dynamixel'"),
        ("[joints", "options.bawd = 9600\n[joints", "Did you mean 'baud'?"),
    ],
)
def test_a_wrong_map_is_refused(tmp_path, old, new, words):
    (path := tmp_path / "map.toml").write_text(GOOD.replace(old, new))
    assert_refused(cli("drive", "ability-hand", "--dry-run", "--map", path), words)


def test_a_map_as_windows_saves_it():
    assert load("ability-hand", "\ufeff" + GOOD.replace("\n", "\r\n")) == load("ability-hand", GOOD)


@pytest.mark.parametrize("name", ["ability-hand", "dynamixel", "serial-text"])
def test_the_printed_map_loads_with_its_examples_in_force(name):
    text = cli("drive", name, "--print-map").out
    assert list(load(name, text).motions) == ["close", "open"]
    assert len(load(name, re.sub(r"^# (\w+ = |\[)", r"\1", text, flags=re.M)).motions) >= 4


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["abilty-hand:x"], "Did you mean 'ability-hand'?"),
        (["/dev/ttyUSB9"], "is a port"),
        (["dynamixel"], "needs a port"),
        (["dynamixel", "--dry-run", "--map", "nowhere.toml"], "does not exist"),
        (["dynamixel", "--dry-run", "--stale-ms", "nan"], "--stale-ms cannot be nan"),
    ],
)
def test_wrong_arguments(arguments, words):
    assert_refused(cli("drive", *arguments), words)
