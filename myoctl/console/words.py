"""The daemon's state, and the reason for it, as a wearer would say them."""

import logging
from copy import copy
from typing import Literal, NamedTuple

from myoctl.base.errors import message_of
from myoctl.base.wording import Command, Option, Phrase, Text, from_json, worded
from myoctl.console.watcher import Observation
from myoctl.messages.faults import describe_faults


class Words(NamedTuple):
    tone: Literal["good", "moving", "warning", "still", "bad"]  # picks a colour, and an icon too
    title: str
    detail: str


CONNECTING = Words("still", "Connecting", "")
CHANGED = "Some gestures have changed. Record them again: Update, under Calibrate."


# The page's own controls, by the command, with its first option, that does the same.
ON_PAGE = {
    ("calibrate",): "Calibrate",
    ("calibrate", "out"): "Calibrate",
    ("calibrate", "update"): "Update, under Calibrate",
    ("pause",): "Stop",
    ("resume",): "Resume",
    ("unlock",): "Unlock",
    ("tune",): "Tune",
    ("tune", "lock"): "Lock, under Tune",
    ("tune", "on"): "you switch it on under Tune",
}


def on_page(part: Option | Command) -> str | None:
    if isinstance(part, Option):
        return None
    options = [each.name for each in part.arguments if isinstance(each, Option)]
    return ON_PAGE.get((part.name, *options[:1]))


def for_page(said: Text | BaseException) -> str:
    """The problem, and those of its remedies that a wearer can follow on the page."""
    return worded(message_of(said) if isinstance(said, BaseException) else said, on_page)


def logged_for_page(record: logging.LogRecord) -> str:
    def word(each: object) -> object:
        return for_page(each) if isinstance(each, Phrase | BaseException) else each

    line = copy(record)  # other handlers get the same record
    line.msg = word(record.msg)
    if isinstance(record.args, tuple):
        line.args = tuple(map(word, record.args))
    return line.getMessage()


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + "." * (not text.endswith((".", "?")))


def out_of_reach(problem: Text) -> Words:
    return Words(
        "bad", "No word from the limb", for_page(problem) or "The daemon has fallen silent."
    )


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
    if sighting.frame.get("recalibrate"):  # a daemon from before an upgrade sends no parts
        parts = sighting.frame.get("recalibrate_parts", [[CHANGED]])[0]
        advice = advice or sentence(for_page(from_json(parts)))
    if advice:
        return Words("warning", "Moving" if decision.motions else "Ready", advice)
    if decision.motions:
        return Words("moving", "Moving", sentence(" and ".join(decision.motions)))
    if lock.get("progress"):
        return Words("good", "Locking", "Keep holding.")
    why = "Your arm is at rest." if decision.state == "ok" else "No clear gesture, so no motion."
    return Words("good", "Ready", why)
