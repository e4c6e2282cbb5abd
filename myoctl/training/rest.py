"""Which class means "hold still". A relaxed arm that became a motion would move the limb."""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from myoctl.base.arrays import Floats, Ints
from myoctl.base.errors import InputError, suggest
from myoctl.base.wording import Option, Remedy
from myoctl.recordings.recording import Recording

log = logging.getLogger(__name__)
SOUNDS_RELAXED = re.compile(
    r"(rest(ing)?|relax(ed)?|idle|neutral|still|none|no.?mo(tion|vement)|baseline)(?![a-z])",
    re.IGNORECASE,
)
# Of a class's level to the lowest of the others', over the channels. No real gesture in the
# benchmark data comes under 0.75; but among two or three classes, one may well.
LOOKS_RELAXED, LOOKS_RELAXED_AMONG_FEW = 0.72, 0.3


def merge_rest(
    recordings: Sequence[Recording], chosen: str | None, name: str | None = None
) -> tuple[list[Recording], str | None]:
    """Make one class of `rest` and of the `chosen` label, in any letter case, and give its name."""
    labels = list(dict.fromkeys(span.label for each in recordings for span in each.spans))
    named = [label for label in labels if chosen and label.lower() == chosen.lower()]
    if chosen and not named:
        raise InputError(
            Option("rest") + f" names {chosen!r}, which is not a class. {suggest(chosen, labels)}"
        )
    resting = named + [label for label in labels if label.lower() == "rest"]
    name = name or next(iter(resting), None)
    return [relabel(each, dict.fromkeys(resting, name or "")) for each in recordings], name


def relabel(recording: Recording, names: dict[str, str]) -> Recording:
    spans = [replace(span, label=names.get(span.label, span.label)) for span in recording.spans]
    return replace(recording, spans=spans)


def guess_rest(rms: Floats, classes: Ints, names: Sequence[str]) -> int | None:
    """With no rest class: the one that is named like rest, or is far quieter than the others."""
    levels = np.array([np.median(rms[classes == c], axis=0) for c in range(len(names))])
    by_strength = np.argsort(levels.mean(axis=1)).tolist()
    guess: int | None = next((c for c in by_strength if SOUNDS_RELAXED.match(names[c])), None)
    logs, weakest = np.log(levels + 1e-6 * levels.max()), by_strength[0]
    ratio = np.exp((logs[weakest] - np.delete(logs, weakest, axis=0).min(axis=0)).mean())
    if guess is None and ratio < (LOOKS_RELAXED if len(names) > 3 else LOOKS_RELAXED_AMONG_FEW):
        guess = weakest
    if guess is None:
        log.warning(
            "No class is named rest, so only an effort floor keeps a relaxed arm still."
            + Remedy("Record a rest class", "name yours with " + Option("rest"))
            + f" The quietest is {names[weakest]!r}."
        )
    else:
        log.warning(
            f"No class is named rest, but {names[guess]!r} looks like a relaxed arm, so it gets "
            "speed 0."
            + Remedy("Confirm that with " + Option("rest"), "deny it with " + Option("no-rest"))
        )
    return guess
