"""Units, as files and streams spell them."""

import re
import unicodedata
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
SECONDS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "millis", "millisec", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "μs", "µs", "usec", "micros", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nanos", "nanoseconds"], 1e-9),
}
# Of what is surely no biopotential. Counts and per cent may well be one.
PHYSICAL = re.compile(
    r"m?g|k?n|n[. ]?m?m|kgf?|lbs?|[mc]?m(/s(ec)?(\^?[2²]|/s)?)?|(deg(rees?)?|°|rad)(/s(ec)?)?|dps"
    r"|(°|deg ?)[cf]|k?pa|mmhg|psi|bpm|[uµμm]t|m?gauss|k?ohms?",
    re.IGNORECASE,
)


def is_unit(text: str) -> bool:
    """Never a power of ten, which in a table or a title is a number like any other."""
    return bool(_spelt_out(text) or text.lower() in SECONDS or PHYSICAL.fullmatch(text))


def name_and_unit(title: str) -> tuple[str, str]:
    """`EMG 1 (mV)`, `EMG 1 [mV]`, `EMG 1,mV` and `emg1_mV` all state a unit."""
    plain = unicodedata.normalize("NFKC", title[:500])
    if (found := re.search(r"[(\[]([^()\[\]]+)[)\]]$", plain)) and is_unit(
        unit := found[1].replace(" ", "")
    ):
        # Channels are lettered too, as in EMG (G).
        if not (len(unit) == 1 and unit not in "Vvs" and re.match(r"(?i)emg|ch", plain)):
            return plain[: found.start()].rstrip(" _"), unit
    elif found := re.search(r"[_ /,]([mun]_?\s?[vV]|[^\W_]+)$", plain):
        unit = re.sub(r"[\s_]", "", found[1])
        if (microvolts_per(unit) or unit.lower() in SECONDS) and (len(unit) > 1 or unit in "sV"):
            return plain[: found.start()].rstrip(" _,"), unit
    return title, ""


def microvolts_per(unit: str) -> float | None:
    """How many microvolts one `unit` is, or None if it is no voltage.

    LSL and its files also give volts' power of ten, such as -6. But 0 marks a channel with no unit.
    """
    power = re.fullmatch(r"\s*(-[1-9]\d?)(\.0*)?\s*", unit)
    return 10.0 ** (int(power[1]) + 6) if power else _spelt_out(unit)


def _spelt_out(unit: str) -> float | None:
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
