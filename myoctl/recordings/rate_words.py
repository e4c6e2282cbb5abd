"""A rate as people write it: on a line above a table, or in a column's name."""

import re
from collections.abc import Iterable

HERTZ = r"(\d{1,9}(?:[.,]\d+)?(?:e\+?\d{1,3})?)(?![\d.])\s*(k?)"
AFTER_KEY = rf"[\W_]{{0,9}}(?:hz\W{{0,9}})?{HERTZ}"
SAMPLE_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:rate|freq\w*)|\b(?:fs|srate|sfreq|abtastrate)\b"
    rf"|fr[eé](?:quence d.[eé]chantillonnage|cuencia de muestreo)){AFTER_KEY}",
    re.IGNORECASE,
)
# These two may as well be of a stimulus, a filter or the mains.
SOME_RATE = re.compile(rf"^\W{{0,4}}(?:rate|freq(?:uency)?){AFTER_KEY}", re.IGNORECASE)
ONLY_HERTZ = re.compile(rf"^\W{{0,4}}{HERTZ}(?:hz|sps|samples/s\w*)\W*$", re.IGNORECASE)
IN_NAME = re.compile(rf"[ _(\[@]{{1,3}}{HERTZ}hz[)\]]?", re.IGNORECASE)
OF_A_FILTER = re.compile(r"(?i)notch|pass|filt|cut|band|sine|power|[lh]pf?\b|\d ?(-|to) ?\d+ ?hz")
THOUSANDS = re.compile(r"(?<![\d.,])(\d\d?)[,' \u00a0\u202f](?=\d{3}\b(?! ?k))")


def tells_a_rate(line: str) -> bool:
    return bool(SAMPLE_RATE.search(line[:200]) or SOME_RATE.search(line[:200]))


def rates_above(lines: Iterable[str], delimiter: str) -> tuple[float | None, float | None]:
    """The rate that these lines state, and one that they only suggest."""
    lines = [THOUSANDS.sub(r"\1", line[:1000]) for line in lines]
    if delimiter == ",":  # which is then no decimal mark, unless it is quoted
        lines = [re.sub(r'("[^"]*")|,', lambda m: m[1] or " ", line).strip() for line in lines]

    def first(*patterns: re.Pattern[str]) -> float | None:
        found = (pattern.search(line) for line in lines for pattern in patterns)
        return next(map(_hertz, filter(None, found)), None)

    return first(SAMPLE_RATE), first(SOME_RATE, ONLY_HERTZ)


def rate_in_cell(cell: str) -> float | None:
    return _hertz(found) if (found := ONLY_HERTZ.search(cell)) else None


def name_and_rate(title: str) -> tuple[str, float | None]:
    """`EMG 1 (2000 Hz)`, but not `notch 50 Hz`."""
    if (found := IN_NAME.search(title)) and _hertz(found) > 60 and not OF_A_FILTER.search(title):
        return title.replace(found[0], ""), _hertz(found)
    return title, None


def _hertz(found: re.Match[str]) -> float:
    grouped = re.fullmatch(r"\d[.,]\d{3}", found[1])  # nobody records at 2.048 Hz
    return float(found[1].replace(",", ".")) * (1000 if found[2] or grouped else 1)
