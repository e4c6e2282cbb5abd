"""A whole `Decoder.push` step beside LibEMG's features and LDA, on the same real windows."""

import time

import numpy as np

from benchmarks.common import LIBEMG, Peer, machine, print_markdown
from benchmarks.speed.signals import RATE, model_and_samples, real_emg
from myoctl.base.arrays import Floats
from myoctl.decoding.decoder import StreamDecoder
from myoctl.dsp.windows import Windower
from myoctl.model.file import FrozenModel

THESIS = ["MAV", "WAMP", "ZC", "SSC", "VAR", "WL", "RMS", "MNF", "MNP", "MDF", "AR", "SAMPEN"]
# Recipe, channels, LibEMG's features (it has no ApEn), and on how many windows a round times it.
HUDGINS = ["MAV", "ZC", "SSC", "WL"]
CASES = [
    ("armband", 8, HUDGINS, 300),
    ("armband", 32, HUDGINS, 300),
    ("hudgins", 5, HUDGINS, 300),
    ("norgaard-emg", 5, THESIS, 5),
    ("norgaard-emg", 32, THESIS, 1),
]
ROUNDS = 7  # the two sides take turns, so that a change in the machine's load meets both


def step_seconds(model: FrozenModel, samples: Floats) -> list[float]:
    decoder, framing = StreamDecoder(model), model.metadata.framing
    decoder.push(samples[: framing.window])
    seconds = []
    for start in range(framing.window, len(samples) - framing.step, framing.step):
        block = samples[start : start + framing.step]
        began = time.thread_time()
        (decision,) = decoder.push(block)
        if decision.state != "bad_signal":  # a step that ends early would flatter us
            seconds.append(time.thread_time() - began)
    return seconds


def filtered_windows(model: FrozenModel, samples: Floats, count: int) -> Floats:
    """`count` windows from all through the recording."""
    windower = Windower(model.metadata.framing, model.metadata.health)
    windows = [window.copy() for window, _ in windower.push(samples)]
    return np.array([windows[k * len(windows) // count] for k in range(count)])


def compare(libemg: Peer, recipe: str, channels: int, names: list[str], count: int) -> list[str]:
    (model, calibration), later = model_and_samples(recipe, channels), real_emg(channels, 8).samples
    training = filtered_windows(model, calibration, 22)
    libemg.call("prepare", names=names, rate=RATE, training=training, labels=np.arange(22) // 2)
    windows = filtered_windows(model, later, min(count * ROUNDS, 300))
    ours, theirs = [], []
    for turn in range(ROUNDS):
        ours.append(step_seconds(model, later))
        share = windows[turn::ROUNDS] if count < len(windows) else windows
        theirs.append(libemg.call("step_seconds", windows=share))
    a, b = np.median(ours), np.median(theirs)
    ratios = np.median(theirs, axis=1) / np.median(ours, axis=1)
    times = [f"{1e3 * a:.3f} ms", f"{1e3 * b:.2f} ms", _ratio(b / a)]
    by_round = f"{_ratio(ratios.min())} to {_ratio(ratios.max())}"
    by_means = _ratio(np.mean(theirs) / np.mean(ours))
    return [f"`{recipe}`", str(channels), *times, by_round, by_means]


def _ratio(value: float) -> str:
    return f"{value:.0f}×" if value >= 100 else f"{value:.2f}×"


def main() -> None:
    with Peer(LIBEMG) as libemg:
        rows = [compare(libemg, *case) for case in CASES]
    print(f"Median CPU time of one step, one thread. {machine()}\n")
    print_markdown(
        ["Recipe", "Channels", "myoctl", "LibEMG 2.0.3", "Ratio", "By round", "By means"], rows
    )


if __name__ == "__main__":
    main()
