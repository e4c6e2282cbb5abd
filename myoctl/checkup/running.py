"""What a running daemon's status says of its set-up."""

import os

from myoctl.base.wording import Command, Option
from myoctl.checkup.finding import Finding
from myoctl.daemon.control import Reply
from myoctl.drivers.timing import CLOCK_DRIFT

CALIBRATE = f"{Command('calibrate', Option('out', blank='DIR'))} makes one."


def device(status: Reply) -> Finding:
    name = status["device"]
    if not status["connected"] or status["fault"]:
        # A link's own error is sentences, of which the later ones are the remedy.
        seen, _, remedy = (status["fault"] or f"{name} is being opened").partition(". ")
        remedy = remedy or "Check again in a moment. If it stays so, check its power and its link."
        return Finding("device", "fail", seen, remedy)
    if advice := status.get("advice"):
        return Finding("device", "warn", f"{name} gives a faulty signal", " ".join(advice))
    return Finding("device", "ok", f"{name} gives {len(status['channels'])} channels")


def rate(status: Reply) -> Finding:
    stated, measured = status["rate"], status["measured_rate"]
    if true_hz := status.get("true_rate"):
        seen = f"its rows are held copies, and the true rate is about {true_hz:.0f} Hz"
        return Finding(
            "rate", "warn", seen, "Make the device send each sample once, and calibrate."
        )
    if not (stated and measured):
        return Finding("rate", "unknown", "it takes some seconds of signal to measure")
    seen = f"{stated:g} Hz, measured {measured:.0f}"
    if abs(measured / stated - 1) <= CLOCK_DRIFT:
        return Finding("rate", "ok", seen)
    remedy = "If it stays so, check that the link is fast enough, or calibrate at the true rate."
    return Finding("rate", "warn", seen, remedy)


def model(status: Reply) -> Finding:
    if not status["model"]:
        return Finding("model", "fail", "there is none yet, so nothing moves", CALIBRATE)
    seen = f"{status['model']}, of {', '.join(status['classes'])}"
    if status["paused"]:
        return Finding(
            "model", "warn", f"{seen}; paused: {status['paused']}", str(Command("resume"))
        )
    if status.get("locked"):
        remedy = f"Hold its gesture, or {Command('unlock')}."
        return Finding("model", "warn", f"{seen}; locked", remedy)
    return Finding("model", "ok", seen)


def scheduling(status: Reply, is_service: bool) -> Finding:
    slowest, budget = status["latency_ms"].get("p99", 0), status["budget_ms"]
    try:
        policy = os.sched_getscheduler(status["pid"]) & ~os.SCHED_RESET_ON_FORK
        priority = os.sched_getparam(status["pid"]).sched_priority
    except (OSError, AttributeError):
        return Finding("scheduling", "unknown", "the daemon's process cannot be seen from here")
    if policy not in (os.SCHED_RR, os.SCHED_FIFO):
        remedy = (
            "Look for CPUSchedulingPolicy= in `systemctl cat myoctl`."
            if is_service
            else "Run it as the service, or under `chrt --rr 20`."
        )
        return Finding("scheduling", "warn", "not real-time: other work can delay it", remedy)
    if slowest > budget:
        seen = f"1 decision in 100 takes {slowest:.0f} ms, where the budget is {budget:g}"
        remedy = f"{Command('bench', 'MODEL')} shows whether this board is too slow for the model."
        return Finding("scheduling", "warn", seen, remedy)
    return Finding("scheduling", "ok", f"real-time, at priority {priority}")
