"""Writing a file of fitted numbers, which `model/rules.py` lays over `current.toml`."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from myoctl.base.files import write_atomically
from myoctl.model.rules import TABLES


def write(
    part: str, rules: dict[str, Any], credits: Mapping[str, str], path: Path | None = None
) -> Path:
    """`rules` has the shape of `current.toml`. `credits` says who recorded each set fitted on."""
    path = path or TABLES / f"{part}.json"
    table = {"written_by": f"tools/fit {part}", "fitted_on": dict(credits), "rules": rules}
    write_atomically(path, (json.dumps(table, indent=1, ensure_ascii=False) + "\n").encode())
    return path
