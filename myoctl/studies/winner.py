"""The best combination that the daemon can run, as a recipe."""

import json

import msgspec

from myoctl.base.errors import printable
from myoctl.base.wording import Command, on_command_line
from myoctl.studies.deployment import deployable
from myoctl.studies.results import Entry, Ranking

HEADER = f"# Written by {on_command_line(Command('compare'))}."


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
