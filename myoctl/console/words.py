"""The daemon's state, and the reason for it, as a wearer would say them."""

import re
from typing import Literal, NamedTuple

from myoctl.console.watcher import Observation
from myoctl.messages.faults import describe_faults


class Words(NamedTuple):
    tone: Literal["good", "moving", "warning", "still", "bad"]  # picks a colour, and an icon too
    title: str
    detail: str


CONNECTING = Words("still", "Connecting", "")


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + "." * (not text.endswith((".", "?")))


def without_flags(text: str) -> str:
    """A message for the terminal, less the sentences that only a terminal could act on."""
    kept = [each for each in re.split(r"(?<=\.) ", text) if not re.search(r"\s--\w|`myoctl", each)]
    return " ".join(kept) or text


def out_of_reach(problem: str) -> Words:
    return Words("bad", "No word from the limb", problem or "The daemon has fallen silent.")


def describe(sighting: Observation, paused: str | None) -> Words:
    decision, lock = sighting.decision, sighting.frame.get("lock") or {}
    advice = " ".join(describe_faults(decision.faults))
    if decision.state == "no_model" or not decision.model:
        return Words("still", "Not calibrated yet", advice or "Nothing moves until you calibrate.")
    if paused is not None or decision.state == "paused":
        reason = sentence((paused or "paused").partition("; ")[0])
        return Words("still", "Motion is off", f"{reason} {advice}".strip())
    if decision.state == "locked":
        how = "Hold {gesture} for {hold_s:g} s to unlock." if lock.get("gesture") else ""
        return Words("still", "Locked", advice or how.format(**lock))
    if decision.state not in ("ok", "uncertain"):
        titles = {"no_signal": "No signal", "bad_signal": "Poor signal", "late": "Running late"}
        title = titles.get(decision.state, "Stopping")
        return Words("bad", f"{title}: holding still", advice or "The limb will not move.")
    if changed := sighting.frame.get("recalibrate"):
        advice = advice or f"{sentence(without_flags(changed[0]))} Update under Calibrate."
    if advice:
        return Words("warning", "Moving" if decision.motions else "Ready", advice)
    if decision.motions:
        return Words("moving", "Moving", sentence(" and ".join(decision.motions)))
    if lock.get("progress"):
        return Words("good", "Locking", "Keep holding.")
    why = "Your arm is at rest." if decision.state == "ok" else "No clear gesture, so no motion."
    return Words("good", "Ready", why)
