"""One line of the check."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Finding:
    topic: str
    verdict: Literal["ok", "warn", "fail", "unknown"]  # with `fail`, the limb will not work
    seen: str
    remedy: str = ""
