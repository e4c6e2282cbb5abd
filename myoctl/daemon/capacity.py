"""Does this machine run a model within the latency budget? Timed as the daemon would run it."""

import time
from typing import Any

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.base.errors import InputError
from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.stopwatch import STAGES, Stopwatch

LONGEST_SLEEP_S = 0.1  # the caches are cold by then
FEWEST_STEPS = 10
BUSIEST = 0.5  # of each step; the rest is for the driver, and for catching up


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


def shortfall(figures: dict[str, Any]) -> str | None:
    step = figures["stages"]["step"]
    if step["worst_ms"] > figures["budget_ms"]:
        return f"a step took {step['worst_ms']:.2f} ms, over the budget of {figures['budget_ms']:g}"
    if step["median_ms"] > BUSIEST * figures["step_ms"]:
        return (
            f"a step takes {step['median_ms']:.2f} ms, and one is due every {figures['step_ms']:g}"
        )
    return None
