"""Filling in what the metadata of formats 1 and 2 left to the source of their day."""

from typing import Any

import msgspec

from myoctl.dsp.kind import LOWEST_EMG_HZ, Kind
from myoctl.model.rules import rules_for

EMG_REACHES_HZ = 80.0
SWELL = 3.0  # of full speed's effort over the floor. In EEG, all classes are about as loud


def migrated(table: dict[str, Any]) -> dict[str, Any]:
    """The metadata's JSON with the keys of today's format. Its `format` stays as it was."""
    if table["format"] >= 3:
        return table
    high_passed = table["framing"]["band_hz"][0] >= LOWEST_EMG_HZ
    muscle = high_passed or _swells_like_muscle(table)
    kind: Kind = "envelope" if table["rectified"] else "emg" if muscle else "eeg"
    weights = table["recipe"].get("policy", {}).get("weights", "steady")
    rules = rules_for("format2", kind, high_passed, weights)
    return table | {"signal": kind, "rules": msgspec.to_builtins(rules)}


def _swells_like_muscle(table: dict[str, Any]) -> bool:
    """The signal is gone, so its band and the efforts of its classes must tell."""
    effort, of_events = table["effort"], table["recipe"].get("data", {}).get("epoch_s")
    swells = max(full or 0 for full in effort["full"]) > SWELL * effort["floor"]
    return swells and not of_events and table["framing"]["band_hz"][1] >= EMG_REACHES_HZ
