"""The best combination that the daemon can run, as a recipe."""

import json

import msgspec

from myoctl.base.errors import InputError, printable
from myoctl.model.recipe import Recipe, amend
from myoctl.studies.results import Entry, Ranking
from myoctl.training.fitting import check_deployable

HEADER = "# Written by `myoctl compare`."


def deployable(recipe: Recipe) -> Recipe | None:
    """The recipe, without its alignment if that is all that stands in the way, or else None."""
    for each in (recipe, amend(recipe, {"alignment": {"enabled": False}}, "the winner")):
        try:
            check_deployable(each)
        except InputError:
            continue
        return each
    return None


def find_winner(ranking: Ranking) -> Entry | None:
    return next((entry for entry in ranking.entries if deployable(entry.recipe)), None)


def as_toml(entry: Entry, protocol: str) -> str:
    table = msgspec.to_builtins(deployable(entry.recipe))
    summary = f"{printable(entry.combination.name)}: mean recall {entry.mean:.1%}, {protocol}."
    lines = [HEADER, f"description = {json.dumps(summary, ensure_ascii=False)}"]
    for name, keys in table.items():
        if isinstance(keys, dict):
            lines += ["", f"[{name}]"]
            lines += [
                f"{k} = {json.dumps(value)}" for k, value in keys.items() if value is not None
            ]
    return "\n".join(lines) + "\n"
