"""What can be wrong with the signal: a word for programs, and a sentence for the wearer.

Standard library only, since controllers may import it.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple


class Wording(NamedTuple):
    one: str  # after "electrode 3", or the whole statement where no channel is to blame
    several: str  # after "electrodes 3 and 4"
    remedy: str


# The keys are those of a decision's `faults`.
FAULTS = {
    "flat": Wording("gives no signal", "give no signal", "Check the lead and the plug"),
    "railed": Wording(
        "is off the scale", "are off the scale", "Check the contact, and the amplifier's gain"
    ),
    "not_finite": Wording("sends no numbers", "send no numbers", "Check the device and its link"),
    "no_contact": Wording(
        "has lost contact", "have lost contact", "Reseat, and moisten the skin if it is dry"
    ),
    "bridged": Wording(
        "is bridged to another", "are bridged", "Dry the skin and the socket between them"
    ),
    "miscalibrated": Wording(
        "reads unlike it did in calibration",
        "read unlike they did in calibration",
        "Check the contact, the lead's place and its gain, or calibrate again",
    ),
    "stuck": Wording(
        "is stuck at one level",
        "are stuck at one level",
        "Unplug any charger, and check the contact with the skin",
    ),
    "counter": Wording(
        "is a counter or a clock, not a signal",
        "are counters or clocks, not signals",
        "Choose the other channels, or have the device send only its signals",
    ),
    "constant": Wording(
        "is a fixed number, such as a sketch prints for its plot",
        "are fixed numbers, such as a sketch prints for its plot",
        "Choose the other channels, or have the device send only its signals",
    ),
    "hum": Wording(
        "strong hum is being removed", "", "Check the reference lead, and unplug any charger"
    ),
    "interference": Wording(
        "every electrode picks up the same noise",
        "",
        "Check the reference lead, and give motors a supply of their own",
    ),
    "off_arm": Wording(
        "the electrodes pick up noise, not muscle",
        "",
        "Put them on the arm, and check the amplifier's gain",
    ),
    "gain": Wording(
        "the signal is far stronger than in calibration",
        "",
        "Set the amplifier's gain as it was, or calibrate again",
    ),
    "weak": Wording(
        "the signal is far weaker than in calibration",
        "",
        "Set the device's unit and gain as they were, or calibrate again",
    ),
    "no_onset": Wording(
        "the arm has not changed from how it was lying, so the limb waits",
        "",
        "Relax, and then make the gesture. A band that was turned is found after a few gestures",
    ),
    # The stream's own, which only the daemon can see.
    "no_samples": Wording("no samples arrive", "", "Check the device's power and its link"),
    "gap": Wording(
        "samples were lost on the way", "", "If that goes on, check the cable or the radio's range"
    ),
    "lag": Wording(
        "samples arrive too late to act on",
        "",
        "If that goes on, check the link, and close other programs",
    ),
    "frozen": Wording(
        "the device sends the same old samples over and over",
        "",
        "Restart it, and any program that passes its samples on",
    ),
    "wrong_rate": Wording(
        "the device sends samples at the wrong rate",
        "",
        "Set it to the model's rate, and check that its link is fast enough",
    ),
    "port_shared": Wording(
        "another program is reading the device's serial port",
        "",
        "Close it: it may be a serial monitor or a plotter",
    ),
    "held_rows": Wording(
        "the device sends each sample several times",
        "",
        "Have it send each sample once, state that rate, and calibrate again",
    ),
}


def describe_faults(faults: Mapping[str, Sequence[int]]) -> list[str]:
    """A sentence for each, with its remedy: "Electrode 3 has lost contact. Reseat ..."."""
    return [f"{_statement(word, channels)}.{_remedy(word)}" for word, channels in faults.items()]


def name_faults(faults: Mapping[str, Sequence[int]]) -> str:
    """Without remedies, for one line: "electrode 3 has lost contact; samples were lost ..."."""
    statements = (_statement(word, channels) for word, channels in faults.items())
    return "; ".join(each[0].lower() + each[1:] for each in statements)


def _statement(word: str, channels: Sequence[int]) -> str:
    wording = FAULTS.get(word) or Wording(f"has the fault {word}", f"have the fault {word}", "")
    if not channels:
        return wording.one[0].upper() + wording.one[1:] if word in FAULTS else f"Fault: {word}"
    *others, last = map(str, channels)
    if others:
        return f"Electrodes {', '.join(others)} and {last} {wording.several}"
    return f"Electrode {last} {wording.one}"


def _remedy(word: str) -> str:
    return f" {FAULTS[word].remedy}." if word in FAULTS else ""
