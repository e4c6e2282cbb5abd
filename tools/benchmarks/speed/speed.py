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
CASES = [
    ("norgaard-emg", 5, THESIS, 10),
    ("norgaard-emg", 32, THESIS, 3),
    ("hudgins", 5, ["MAV", "ZC", "SSC", "WL"], 300),
]
ROUNDS = 9  # the two sides take turns, so that a change in the machine's load meets both


def step_seconds(model: FrozenModel, samples: Floats) -> list[float]:
    decoder, framing = StreamDecoder(model), model.metadata.framing
    decoder.push(samples[: framing.window])
    seconds = []
    for start in range(framing.window, len(samples) - framing.step, framing.step):
        block = samples[start : start + framing.step]
        began = time.perf_counter()
        (decision,) = decoder.push(block)
        seconds.append(time.perf_counter() - began)
        assert decision.raw_label is not None, "a window that was not classified would flatter us"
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
    times = [f"{1e3 * a:.3f} ms", f"{1e3 * b:.2f} ms", f"{b / a:.1f}×"]
    return [f"`{recipe}`", str(channels), *times, f"{ratios.min():.1f} to {ratios.max():.1f}"]


def main() -> None:
    with Peer(LIBEMG) as libemg:
        rows = [compare(libemg, *case) for case in CASES]
    print(f"Median time of one step, one thread. {machine()}\n")
    print_markdown(["Recipe", "Channels", "myoctl", "LibEMG 2.0.3", "Ratio", "By round"], rows)


if __name__ == "__main__":
    main()
