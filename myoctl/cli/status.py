"""Show a running daemon's state, model, tuning, signal, latency, faults, use and version."""

import logging
from argparse import ArgumentParser, Namespace
from typing import Any

from myoctl import __version__
from myoctl.cli import remote
from myoctl.cli.display import lock_status, print_json, print_table
from myoctl.reports.usage import hours

log = logging.getLogger(__name__)
UNTUNED: dict[str, Any] = {
    "version": "0.1.0",  # the only release that does not say
    "locked": False,
    "advice": [],
    "recalibrate": [],
    "true_rate": None,
    "stored_because": None,
    "usage": [],
    "tuning": {"classes": {}, "lock": None, "lock_s": 0, "warnings": []},
}


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")
    remote.add_control(parser)


def run(args: Namespace) -> None:
    status = remote.ask(args, "status")
    if args.json:
        print_json(remote.without_parts(status))
        return
    status = UNTUNED | status  # a daemon from before an upgrade
    state, *rows = ([key, value] for key, value in describe(status).items() if value)
    problems = [["problem", each] for each in status["advice"] + status["recalibrate"]]
    print_table([state, *problems, *rows])
    for warning in status["tuning"]["warnings"]:
        log.warning("%s", warning)


def describe(status: dict[str, Any]) -> dict[str, str]:
    channels, band, measured = status["channels"], status["band"], status["measured_rate"]
    bad = ", ".join(f"{n} ({channels[n - 1]})" for n in status["bad_channels"])
    latency = ", ".join(f"{name} {ms:.2f}" for name, ms in status["latency_ms"].items())
    model = status["model"] or "none yet: `myoctl calibrate --out DIR` makes one"
    earlier, stored = status["previous_model"], status["stored_because"]
    tuning = status["tuning"]
    tuned = [_tuned(name, each) for name, each in tuning["classes"].items() if each["tuned"]]
    rate = f"{status['rate']:g} Hz" if status["rate"] else ""
    rate += f", measured {measured:.1f}" if measured else ""
    if true_hz := status["true_rate"]:
        rate += f"; its rows are held copies, and the true rate is about {true_hz:.0f} Hz"
    return {
        "state": status["state"],
        "paused": status["paused"] and f"{status['paused']}; `myoctl resume` ends it",
        "lock": lock_status(status),
        "tuning": "; ".join(tuned),
        "no signal": status["fault"],
        "model": model + (f" (`myoctl rollback` gives {earlier})" if earlier else ""),
        "stored": stored and f"this is a stored model, not the model file: {stored}",
        "device": f"{status['device']}, {'connected' if status['connected'] else 'not connected'}",
        "rate": rate,
        "channels": channels and f"{len(channels)}" + (f", bad: {bad}" if bad else ", none bad"),
        "band": band and f"turned by {band['turn']:.1f}" + ", upside down" * band["mirrored"],
        "latency, ms": latency and f"{latency} (budget {status['budget_ms']:g})",
        "samples": f"{status['lost_samples']} lost, {status['skipped_samples']} skipped",
        "faults": f"{status['signal_losses']} losses of signal, {status['reconnections']} "
        f"reconnections, {status['late_decisions']} late decisions",
        "publishing": "{publish}, {messages} messages in {uptime_s:.0f} s".format(**status),
        "use": status["usage"] and _use(status["usage"][-1]),
        "version": _version(status["version"]),
    }


def _version(running: str) -> str:
    if running == __version__:
        return running
    return f"{running}, but this command is {__version__}; restart the daemon after an upgrade"


def _use(day: dict[str, Any]) -> str:
    motions = sum(day["motions"].values())
    return (
        f"{day['date']}: worn {hours(day['worn_s'])}, {motions:,} motion{'s' * (motions != 1)}; "
        "`myoctl usage` has each day"
    )


def _tuned(name: str, each: dict[str, Any]) -> str:
    values = "top speed {top_speed:g}, confidence {confidence:g}".format(**each)
    return f"{name}: {'off' if each['off'] else values}" + " (unused)" * (not each["in_model"])
