"""Voltage units, as files and streams spell them."""

from collections.abc import Sequence

_MICROVOLTS = {"v": 1e6, "mv": 1e3, "uv": 1.0, "nv": 1e-3}
_SPELLINGS = {
    "µ": "u",
    "μ": "u",
    "micro": "u",
    "milli": "m",
    "nano": "n",
    "volts": "v",
    "volt": "v",
}


def microvolts_per(unit: str) -> float | None:
    """How many microvolts one `unit` is, or None if it is no voltage."""
    symbol = unit.strip().lower()
    for spelling, short in _SPELLINGS.items():
        symbol = symbol.replace(spelling, short)
    return _MICROVOLTS.get(symbol)


def note_on_units(names: Sequence[str], scales: Sequence[float | None]) -> list[str]:
    """For `Recording.inferred`, where voltages and other channels are kept side by side."""
    others = [name for name, scale in zip(names, scales, strict=True) if not scale]
    if not 0 < len(others) < len(names):
        return []
    return [f"no voltage is stated for {', '.join(others[:5])}, which stay as stored"]
