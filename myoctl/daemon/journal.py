"""One log line for each change of condition, and never one for each window."""

import logging
import math

from myoctl.messages.decision import Decision
from myoctl.messages.faults import describe_faults

log = logging.getLogger(__name__)
BURST, LINES_A_SECOND = 20.0, 0.2  # a loose electrode can flap for hours


def describe(decision: Decision, paused: str | None, fault: str | None) -> str:
    """`ok` and `uncertain` alternate in normal use, so they are one condition."""
    if decision.state == "paused":
        return f"paused: {paused}"
    if decision.state == "no_signal":
        return f"no_signal: {explain_loss(fault or '', decision)}"
    text = "running" if decision.state in ("ok", "uncertain") else decision.state
    if decision.state == "no_model":
        text += ": nothing moves until `myoctl calibrate` gives one"
        if fault:
            return f"{text}. No signal: {explain_loss(fault, decision)}"
    if decision.state == "locked":
        text += ": nothing moves until it is unlocked"
    if decision.bad_channels:
        text += f", without channel {','.join(map(str, decision.bad_channels))}"
    return ". ".join([text, " ".join(describe_faults(decision.faults))]).removesuffix(". ")


def explain_loss(reason: str, decision: Decision) -> str:
    """A link's own error is whole sentences with a remedy. The engine's reasons need one."""
    if reason.endswith(".") or not decision.faults:
        return reason
    return f"{reason}. {' '.join(describe_faults(decision.faults))}"


class Journal:
    def __init__(self) -> None:
        self._condition = self._logged = ""
        self._allowance, self._time, self._unlogged = BURST, -math.inf, 0

    def note(self, condition: str, now: float, faulty: bool = False) -> bool:
        """Was it logged?"""
        self._allowance = min(self._allowance + (now - self._time) * LINES_A_SECOND, BURST)
        self._time = now
        self._unlogged += condition != self._condition
        self._condition = condition
        if condition == self._logged or self._allowance < 1:
            return False
        missed = f" (after {self._unlogged - 1} more changes)" if self._unlogged > 1 else ""
        rank = logging.WARNING if faulty else logging.INFO  # in systemd's journal
        log.info("State: %s%s", condition, missed, extra={"rank": rank})
        self._logged, self._unlogged = condition, 0
        self._allowance -= 1
        return True
