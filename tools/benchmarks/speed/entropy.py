"""The entropy kernel beside antropy: SampEn and ApEn of one channel's window, on any input."""

import timeit

import numpy as np

from benchmarks.common import Peer, machine, print_markdown
from benchmarks.speed.signals import model_and_samples
from benchmarks.speed.speed import filtered_windows
from myoctl.base.arrays import Floats
from myoctl.dsp.compiled import kernels

ANTROPY = "antropy==0.2.3"


def inputs() -> dict[str, Floats]:
    """Many different windows of each kind, so that the CPU cannot learn one's branches."""
    emg = filtered_windows(*model_and_samples("hudgins", 4), 50).reshape(200, -1)
    spiked = emg.copy()
    spiked[:, 100] = 1e4 * np.abs(emg).max()
    return {
        "Real EMG": emg,
        "Constant": np.ones_like(emg),
        "Two-valued": np.where(emg > 0, 1.0, -1.0),
        "One huge spike": spiked,
    }


def compare(antropy: Peer, name: str, windows: Floats) -> list[str]:
    ours = np.empty((len(windows), 2))
    runs = timeit.repeat(lambda: kernels.entropies(windows, ours), number=1, repeat=50)
    seconds = np.median(runs) / len(windows)
    values, their_seconds = antropy.call("entropies", windows=windows)
    apart = np.abs(ours - values)
    difference = f"{apart.max():.0e}" if np.isfinite(apart).all() else "antropy gives no number"
    times = [f"{1e6 * each:.1f} µs" for each in (seconds, their_seconds)]
    return [name, *times, f"{their_seconds / seconds:.0f}×", difference]


def main() -> None:
    with Peer(ANTROPY) as antropy:
        rows = [compare(antropy, *case) for case in inputs().items()]
    print(f"Median time for 500 samples. {machine()}\n")
    print_markdown(["Input", "myoctl", ANTROPY, "Ratio", "Largest difference"], rows)


if __name__ == "__main__":
    main()
