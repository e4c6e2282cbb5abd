"""Time a model on this machine, stage by stage, and say whether it fits the latency budget.

It sleeps between windows as the daemon does, since a core that has just woken is several times
slower than a busy one. Without a recording it decodes noise as
loud as a gesture. The exit status is 1 if the model does not fit.

example: myoctl bench day1.onnx"""

import sys
from argparse import ArgumentParser, Namespace
from typing import Any

from myoctl.base.arrays import Floats
from myoctl.base.errors import InputError, printable
from myoctl.cli import options
from myoctl.cli.display import print_json, print_table
from myoctl.daemon.capacity import measure, shortfall
from myoctl.daemon.settings import BUDGET_MS
from myoctl.decoding.exercise import contraction
from myoctl.model.compatibility import check_fit
from myoctl.model.file import FrozenModel
from myoctl.recordings.recording import in_order_of

NAMES = {"filter": "filter and guards", "step": "whole step"}


def configure(parser: ArgumentParser) -> None:
    add, positive = parser.add_argument, options.positive
    add("model", metavar="MODEL", help="a file made by `myoctl train`")
    add("recording", nargs="?", metavar="RECORDING", help="decode this, and not noise")
    add("--seconds", type=positive, default=5, metavar="S", help="how long to time (default: 5)")
    add("--budget-ms", type=positive, default=BUDGET_MS, metavar="MS", help="as for `myoctl run`")
    add("--json", action="store_true", help="print JSON")
    options.add_decoding(parser)
    options.add_reading(parser)


def run(args: Namespace) -> None:
    decoder = options.make_decoder(args)
    figures = measure(decoder, _signal(decoder.model, args), args.seconds)
    figures["budget_ms"] = args.budget_ms
    problem = shortfall(figures)
    figures["fits"] = problem is None
    if args.json:
        print_json(figures)
    else:
        _describe(decoder.model, figures, args.votes, problem)
    if problem:
        sys.exit(1)


def _signal(model: FrozenModel, args: Namespace) -> Floats:
    window = model.metadata.framing.window
    if args.recording is None:
        return contraction(model, 4 * window)
    recording = options.read(args.recording, args)
    rate, channels = recording.rate, len(recording.channels)
    check_fit(model, recording.name, rate, channels, recording.unit, recording.rate_inferred)
    if len(recording.samples) < window:
        raise InputError(f"{recording.name} is shorter than one window. Give a longer recording.")
    return in_order_of(model.channels, recording).samples


def _describe(
    model: FrozenModel, figures: dict[str, Any], votes: int | None, problem: str | None
) -> None:
    window, step, whole = figures["window_ms"], figures["step_ms"], figures["stages"]["step"]
    print(
        f"{printable(model.name)}: {len(model.channels)} channels at {model.rate:g} Hz, "
        f"{window:.0f} ms windows every {step:.0f} ms; {figures['windows']} timed.\n"
    )
    rows = [
        [NAMES.get(stage, stage), f"{times['median_ms']:.3f}", f"{times['worst_ms']:.3f}"]
        for stage, times in figures["stages"].items()
    ]
    print_table([["stage", "median, ms", "worst, ms"], *rows], align="<>>")
    votes = votes or model.metadata.recipe.policy.votes
    delay = (window + votes * step) / 2 + whole["median_ms"]
    print(f"\nDecoding takes {whole['median_ms'] / step:.1%} of a core. The driver comes on top.")
    print(f"Windows, votes and computing delay a change of gesture by {delay:.0f} ms on average.")
    if losing := figures["losing_a_channel_ms"]:
        late = ", so the limb will stop for a moment" if losing > figures["budget_ms"] else ""
        print(f"The step in which a channel is first lost takes {losing:.1f} ms{late}.")
    if problem:
        print(f"It does not fit: {problem}. Use fewer channels or features, or a longer step.")
    else:
        share = whole["worst_ms"] / figures["budget_ms"]
        print(
            f"It fits: the worst step took {share:.1%} of the {figures['budget_ms']:g} ms budget."
        )
