"""Time a model on this machine, stage by stage, and say whether it fits the latency budget.

It sleeps between windows as the daemon does, since a core that has just woken is several times
slower than a busy one. Without a recording it decodes noise. The exit status is 1 if the model does
not fit.

example: myoctl bench day1.onnx"""

import sys
import time
from argparse import ArgumentParser, Namespace
from typing import Any

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.base.errors import InputError, printable
from myoctl.cli import options
from myoctl.cli.display import print_json, print_table
from myoctl.daemon.settings import BUDGET_MS
from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.stopwatch import STAGES, Stopwatch
from myoctl.dsp.health import healthy_noise
from myoctl.model.compatibility import check_fit
from myoctl.model.file import FrozenModel
from myoctl.recordings.recording import in_order_of

LONGEST_SLEEP_S = 0.1  # the caches are cold by then
FEWEST_STEPS = 10
BUSIEST = 0.5  # of each step; the rest is for the driver, and for catching up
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
    problem = _problem(figures)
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
        return healthy_noise(model.metadata.health, 4 * window)
    recording = options.read(args.recording, args)
    rate, channels = recording.rate, len(recording.channels)
    check_fit(model, recording.name, rate, channels, recording.unit, recording.rate_inferred)
    if len(recording.samples) < window:
        raise InputError(f"{recording.name} is shorter than one window. Give a longer recording.")
    return in_order_of(model.channels, recording).samples


def measure(decoder: StreamDecoder, samples: Floats, seconds: float) -> dict[str, Any]:
    model, framing = decoder.model, decoder.model.metadata.framing
    sleep_s = min(framing.step_s, LONGEST_SLEEP_S)
    decoder.push(samples[: framing.window])
    stopwatch, steps, position = Stopwatch(decoder), [], framing.window
    for _ in range(max(round(seconds / sleep_s), FEWEST_STEPS)):
        block = samples.take(range(position, position + framing.step), axis=0, mode="wrap")
        position += framing.step
        time.sleep(sleep_s)
        if (step := stopwatch.step(block)) is not None:
            steps.append([*step.values(), sum(step.values())])
    if not steps:
        raise InputError(
            f"No window passed as good signal for {model.name}. Give a RECORDING like its own."
        )
    block[:, 0] = np.nan
    losing = stopwatch.step(block)
    times = 1000 * np.array(steps)
    return {
        "model": model.id,
        "windows": len(steps),
        "window_ms": 1000 * framing.window / model.rate,
        "step_ms": 1000 * framing.step_s,
        "stages": {
            stage: {"median_ms": float(np.median(column)), "worst_ms": float(column.max())}
            for stage, column in zip((*STAGES, "step"), times.T, strict=True)
        },
        "losing_a_channel_ms": losing and 1000 * sum(losing.values()),
    }


def _problem(figures: dict[str, Any]) -> str | None:
    step = figures["stages"]["step"]
    if step["worst_ms"] > figures["budget_ms"]:
        return f"a step took {step['worst_ms']:.2f} ms, over the budget of {figures['budget_ms']:g}"
    if step["median_ms"] > BUSIEST * figures["step_ms"]:
        return (
            f"a step takes {step['median_ms']:.2f} ms, and one is due every {figures['step_ms']:g}"
        )
    return None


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
