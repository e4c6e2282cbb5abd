"""Scoring each person by a start rule that was fitted without them.

`MYOCTL_LEFT_OUT` says which: `people`, the default; `sets`, for one that saw nobody of their whole
set; or `none`, for the rule that ships. `tools/fit start` writes the networks.
"""

import json
import os
import sys
from functools import cache
from pathlib import Path

import msgspec
from msgspec.structs import replace

from benchmarks.common import data_set
from myoctl.model.file import FrozenModel
from myoctl.model.start_rule import Network

LEFT_OUT = Path(__file__).with_name("left_out.json")
FOLDERS = {"visits": "armband"}  # the set does not take its folder's name, which is a recipe's
PEOPLE_FOLDS = 5
# Sets with the same people, or from one laboratory, stay together.
GROUPS_OF_SETS = [
    ("everyday", "position", "stray", "shift", "posture"),
    ("visits", "kaufmann", "days", "intensity"),
    ("kanoga", "combined", "pairs", "3dc", "turned", "fingers"),
]


@cache
def fold_of(name: str, person: str, by: str) -> int:
    """Of one person of a set; -1 for a set that is never left out."""
    group = next((k for k, sets in enumerate(GROUPS_OF_SETS) if name in sets), -1)
    if by == "sets" or group < 0:
        return group
    people = sorted(each.name for each in data_set(FOLDERS.get(name, name)).iterdir())
    return (people.index(person) + group) % PEOPLE_FOLDS


def without(name: str, person: str, model: FrozenModel) -> FrozenModel:
    """The model, with the network that never saw this person in place of its own."""
    by = os.environ.get("MYOCTL_LEFT_OUT", "people")
    if by not in ("people", "sets", "none"):
        sys.exit(f"error: MYOCTL_LEFT_OUT cannot be {by!r}. Give people, sets or none.")
    if by != "none" and (fold := fold_of(name, person, by)) >= 0:
        rules = model.metadata.rules
        start = replace(rules.start, network=_networks(by)[fold])
        model.metadata = replace(model.metadata, rules=replace(rules, start=start))
    return model


@cache
def _networks(by: str) -> list[Network]:
    return msgspec.convert(json.loads(LEFT_OUT.read_bytes())[by], list[Network])
