"""The time and memory that training `norgaard-emg` takes on 5,000 real windows."""

import logging
import resource
import time

from benchmarks.common import machine, print_markdown
from benchmarks.speed.signals import RATE, real_emg
from myoctl.model.recipe import load_recipe
from myoctl.training.train import train

RECIPE = "norgaard-emg"
WINDOWS = 5000
CHANNELS = 5  # as in the thesis
RECORDINGS = 17  # the fewest that hold that many windows


def main() -> None:
    logging.disable(logging.WARNING)
    # Each recording takes its five channels from two sessions of its own.
    recordings = [real_emg(CHANNELS, 2 * number) for number in range(RECORDINGS)]
    began, cpu_began = time.perf_counter(), time.process_time()
    windows, features = train(recordings, load_recipe(RECIPE)).features.shape
    seconds, cpu_seconds = time.perf_counter() - began, time.process_time() - cpu_began
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
    assert windows >= WINDOWS, "fewer windows would flatter us"
    print(
        f"Training `{RECIPE}`, cross-validation and export included, on {windows:,} windows of "
        f"{CHANNELS} channels at {RATE} Hz ({features} features). {machine()}\n"
    )
    print_markdown(
        ["", "Measured", "Target"],
        [
            ["Time", f"{seconds:.1f} s ({cpu_seconds:.1f} s of CPU)", "under 20 s"],
            ["Peak memory of the whole process", f"{megabytes:.0f} MB", "under 1 GB"],
        ],
    )


if __name__ == "__main__":
    main()
