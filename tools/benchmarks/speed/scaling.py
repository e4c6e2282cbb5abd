"""How the cost of a step grows with channels, rate and window length, on real EMG."""

import numpy as np

from benchmarks.common import machine, print_markdown
from benchmarks.speed.signals import RATE, model_and_samples
from benchmarks.speed.speed import step_seconds

RECIPES = ["hudgins", "default", "armband", "norgaard-emg"]
BASE = (8, RATE, 250)  # channels, Hz, and the window in ms
CASES = [
    BASE,
    *((channels, RATE, 250) for channels in (4, 16, 32)),
    *((8, rate, 250) for rate in (500, 1000, 4000, 10_000)),
    *((8, RATE, length_ms) for length_ms in (125, 500, 1000)),
]
ROUNDS = 5  # over all the cases in turn, so that a change in the machine's load meets each


def main() -> None:
    prepared = {
        (recipe, channels, rate, length_ms): model_and_samples(
            recipe, channels, rate, window={"length_ms": length_ms}
        )
        for recipe in RECIPES
        for channels, rate, length_ms in CASES
    }
    rounds = [[np.median(step_seconds(*each)) for each in prepared.values()] for _ in range(ROUNDS)]
    micros = 1e6 * np.median(rounds, axis=0).reshape(len(RECIPES), len(CASES))
    print(f"Median time of one step in µs, back to back. {machine()}\n")
    print_markdown(
        ["Channels", "Hz", "Window, ms", *(f"`{recipe}`" for recipe in RECIPES)],
        [
            [*map(str, case), *(f"{value:.0f}" for value in column)]
            for case, column in zip(CASES, micros.T, strict=True)
        ],
    )


if __name__ == "__main__":
    main()
