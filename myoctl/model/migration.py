"""Filling in what the metadata of formats 1 and 2 left to the source of their day."""

from typing import Any

import msgspec

from myoctl.dsp.kind import LOWEST_EMG_HZ, Kind
from myoctl.model.rules import rules_for


def migrated(table: dict[str, Any]) -> dict[str, Any]:
    """The metadata's JSON with the keys of today's format. Its `format` stays as it was."""
    if table["format"] >= 3:
        return table
    high_passed = table["framing"]["band_hz"][0] >= LOWEST_EMG_HZ
    kind: Kind = "envelope" if table["rectified"] else "emg" if high_passed else "eeg"
    weights = table["recipe"].get("policy", {}).get("weights", "steady")
    rules = rules_for("format2", weights, kind, high_passed)
    return table | {"signal": kind, "rules": msgspec.to_builtins(rules)}
