"""Voltage units, as files and streams spell them."""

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
