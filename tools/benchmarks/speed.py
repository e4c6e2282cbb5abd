"""A whole `Decoder.push` step beside LibEMG's features and LDA, on the same real windows."""

import logging
import time

import numpy as np
from scipy.signal import resample_poly

from benchmarks.common import LibEMG, data_folder, machine, print_markdown
from myoctl import Decoder, Model, Recording, Span, read_recording
from myoctl.arrays import Floats
from myoctl.dsp.windows import Windower
from myoctl.model.recipe import load_recipe
from myoctl.training.train import train

RATE = 2000
HOLD = 3 * RATE
THESIS = ["MAV", "WAMP", "ZC", "SSC", "VAR", "WL", "RMS", "MNF", "MNP", "MDF", "AR", "SAMPEN"]
# Recipe, channels, LibEMG's features (it has no ApEn), and how many windows LibEMG is timed on.
CASES = [
    ("norgaard-emg", 5, THESIS, 60),
    ("norgaard-emg", 32, THESIS, 15),
    ("hudgins", 5, ["MAV", "ZC", "SSC", "WL"], 300),
]


def real_emg(channels: int, first_session: int) -> Recording:
    """Kaufmann's four-channel sessions side by side, gesture by gesture, at 2 kHz."""
    paths = sorted((data_folder() / "kaufmann/s1/test").glob("*.edf"))
    columns = []
    for path in paths[first_session : first_session + -(-channels // 4)]:
        session = read_recording(path)
        spans = sorted(session.spans, key=lambda span: span.label)
        in_order = np.concatenate([session.samples[span.start : span.stop] for span in spans])
        columns.append(resample_poly(in_order, RATE, round(session.rate)))
    return Recording(
        samples=np.ascontiguousarray(np.hstack(columns)[:, :channels]),
        rate=RATE,
        channels=[f"EMG {number + 1}" for number in range(channels)],
        spans=[Span(k * HOLD, (k + 1) * HOLD, span.label) for k, span in enumerate(spans)],
    )


def step_seconds(model: Model, samples: Floats) -> list[float]:
    decoder, framing = Decoder(model), model.metadata.framing
    decoder.push(samples[: framing.window])
    seconds = []
    for start in range(framing.window, len(samples) - framing.step, framing.step):
        block = samples[start : start + framing.step]
        began = time.perf_counter()
        (decision,) = decoder.push(block)
        seconds.append(time.perf_counter() - began)
        assert decision.raw_label is not None, "a window that was not classified would flatter us"
    return seconds


def filtered_windows(model: Model, samples: Floats, count: int) -> Floats:
    """`count` windows from all through the recording."""
    windower = Windower(model.metadata.framing, model.metadata.health)
    windows = [window.copy() for window, _ in windower.push(samples)]
    return np.array([windows[k * len(windows) // count] for k in range(count)])


def main() -> None:
    logging.disable(logging.WARNING)
    rows = []
    with LibEMG() as libemg:
        for recipe, channels, names, count in CASES:
            calibration, later = real_emg(channels, 0), real_emg(channels, 8)
            model = train([calibration], load_recipe(recipe)).model
            ours = step_seconds(model, later.samples)
            theirs = libemg.call(
                "step_seconds",
                names=names,
                rate=RATE,
                training=filtered_windows(model, calibration.samples, 22),
                labels=np.arange(22) // 2,
                windows=filtered_windows(model, later.samples, count),
            )
            ours += step_seconds(model, later.samples)  # before and after, in case the load shifts
            a, b = np.median(ours), np.median(theirs)
            times = [f"{1e3 * a:.3f} ms", f"{1e3 * b:.2f} ms", f"{b / a:.1f}×"]
            rows.append([f"`{recipe}`", str(channels), *times])
    print(f"Median time of one step, one thread. {machine()}\n")
    print_markdown(["Recipe", "Channels", "myoctl", "LibEMG 2.0.3", "Ratio"], rows)


if __name__ == "__main__":
    main()
