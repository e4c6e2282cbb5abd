"""The daemon's condition in words, for its log and for systemd."""

from myoctl.base.wording import Command
from myoctl.messages.decision import Decision
from myoctl.messages.faults import describe_faults


def describe(decision: Decision, paused: str | None, fault: str | None) -> str:
    """`ok` and `uncertain` alternate in normal use, so they are one condition."""
    if decision.state == "paused":
        return f"paused: {paused}"
    if decision.state == "no_signal":
        return f"no_signal: {explain_loss(fault or '', decision)}"
    text = "running" if decision.state in ("ok", "uncertain") else decision.state
    if decision.state == "no_model":
        text += f": nothing moves until {Command('calibrate')} gives one"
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
