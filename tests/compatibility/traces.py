"""Every number that a model's decoder gives, on clean and on faulted signal.

`behaviour/` holds what release 0.2.0 gave, with the 8-channel models and the simulated recordings
that it was given. `python -m tests.compatibility.traces` made that folder, and never changes it.
"""

import gzip
import json
from functools import cache
from pathlib import Path

import numpy as np

from myoctl import read_recording
from myoctl.decoding import starting
from myoctl.decoding.decoder import StreamDecoder
from myoctl.model.file import read_model

HERE = Path(__file__).parent
PINNED = HERE / "behaviour/traces.json.gz"
SIGNAL_OF = {
    "behaviour/band.onnx": "behaviour/day2.edf",
    "behaviour/quick.onnx": "behaviour/day2.edf",
    "behaviour/taught.onnx": "behaviour/day2.edf",
    "behaviour/pairs.onnx": "behaviour/pairs.edf",
    "behaviour/few.onnx": "behaviour/few.edf",
    "0.2.0/armband.onnx": "0.2.0/turned.edf",
    "0.2.0/svm.onnx": "0.2.0/day2.edf",
    "0.2.0/updated.onnx": "0.2.0/day2.edf",
    "0.2.0/envelope.onnx": "0.2.0/envelope.edf",
    "0.1.0/armband.onnx": "0.1.0/day2.edf",
    "0.1.0/norgaard-emg.onnx": "0.1.0/day2.edf",
}


def noise(x, seed=0):
    return np.random.RandomState(seed).normal(size=x.shape)  # NumPy never changes this stream


def wave(x, hz):
    return np.sin(2 * np.pi * hz * np.arange(len(x)))[:, None]


def on(channels, x, new):
    return np.where(np.isin(np.arange(x.shape[1]), channels), new, x)


def swelling(x, least, most):
    """A fault that grows slowly is named at a moment which depends on every weight."""
    return np.geomspace(least, most, len(x))[:, None]


# Of samples with no offset, in units of their SD, and the rate.
FAULTS = {
    "clean": lambda x, rate: x,
    "turned": lambda x, rate: np.roll(x, 3, axis=1),
    "mirrored": lambda x, rate: x[:, ::-1],
    "drifted": lambda x, rate: x * np.exp(0.45 * noise(x[:1], 5)) + 0.25 * np.roll(x, 1, axis=1),
    "smeared": lambda x, rate: 0.8 * x + 0.75 * np.roll(np.roll(x, 1, axis=1), 7, axis=0),
    "dead": lambda x, rate: on([1], x, 0),
    "railed": lambda x, rate: on([2], x, np.sign(x)),
    "lifted": lambda x, rate: on([1], x, swelling(x, 0.05, 2) * noise(x)),
    "floating": lambda x, rate: on([2], x, swelling(x, 0.3, 6) * wave(x, 50 / rate) + noise(x) / 9),
    "bridged": lambda x, rate: on([1], x, x[:, :1] + swelling(x, 0.2, 0.003) * noise(x)),
    "one gain": lambda x, rate: on([2], x, swelling(x, 1.5, 14) * x),
    "gain": lambda x, rate: swelling(x, 2, 14) * x,
    "off arm": lambda x, rate: swelling(x, 0.03, 2) * noise(x),
    "motor": lambda x, rate: x + swelling(x, 0.03, 2) * noise(x[:, :1]),
    "hum": lambda x, rate: x + swelling(x, 0.02, 3) * (wave(x, 71 / rate) + wave(x, 38 / rate) / 5),
}
CASES = [
    (model, fault, "frozen")
    for model in SIGNAL_OF
    for fault in FAULTS
    if model.endswith(("/band.onnx", "0/armband.onnx", "updated.onnx", "few.onnx"))
    or fault in ("clean", "drifted", "smeared", "dead")
    or (fault in ("off arm", "hum") and "envelope" not in model)
]
CASES += [("behaviour/band.onnx", fault, "adapt") for fault in ("drifted", "turned", "dead")]
CASES += [("0.1.0/armband.onnx", "drifted", "adapt")]


@cache
def signal_of(model, fault):
    """A clean start, the fault, and a clean end in which it clears."""
    recording = read_recording(HERE / SIGNAL_OF[model])
    samples, rate = recording.samples, recording.rate
    middle = np.tile(samples, (-(-round(12 * rate) // len(samples)), 1))
    offset, size = (0 if "envelope" in model else middle.mean(axis=0)), middle.std(axis=0).mean()
    faulted = offset + size * FAULTS[fault]((middle - offset) / size, rate)
    return np.vstack([samples[-round(rate / 2) :], samples[: round(rate)], faulted, samples[:1500]])


def trace(model, samples, adapt=False):
    """For each window its words, and its numbers: speed, confidence and the start rule's odds."""
    decoder, odds, words, numbers = StreamDecoder(model, adapt=adapt), [], [], []
    evidence, among_pairs = starting.evidence, starting.among_pairs
    starting.evidence = lambda *given: odds.append(evidence(*given)) or odds[-1]
    starting.among_pairs = lambda *given: (
        odds.append(min(odds.pop(), among_pairs(*given))) or odds[-1]
    )
    for d in decoder.decisions(samples):
        turn = decoder.placement and (round(decoder.placement.turn, 2), decoder.placement.mirrored)
        said = d.state, d.raw_label, d.label, sorted(d.motions), d.bad_channels, d.faults, turn
        words.append(json.dumps(said, ensure_ascii=False))
        clipped = [min(max(each, -15), 15) for each in odds] if d.state != "bad_signal" else []
        numbers.append([round(each, 5) for each in (d.speed, d.confidence or 0, *clipped)])
        odds.clear()
    starting.evidence, starting.among_pairs = evidence, among_pairs
    return {"words": words, "numbers": numbers}


@cache
def pinned():
    return json.loads(gzip.decompress(PINNED.read_bytes()))


def first_difference(case, model=None):
    """Where today's decoder departs from the pinned one, or None."""
    path, fault, mode = case
    then = pinned()[" ".join(case)]
    now = trace(model or read_model(HERE / path), signal_of(path, fault), mode == "adapt")
    rows = [zip(each["words"], each["numbers"], strict=True) for each in (then, now)]
    for index, (was, has) in enumerate(zip(*rows, strict=True)):
        alike = was[0] == has[0] and len(was[1]) == len(has[1])
        if not alike or not np.allclose(was[1], has[1], rtol=0, atol=2e-4):
            return f"window {index} was {was}, and is {has}"
    return None


def make_models_and_recordings():
    from dataclasses import replace

    from myoctl import write_recording
    from myoctl.simulation.arm import MOVE_ABOUT, Arm, record_session
    from myoctl.training.everyday import as_everyday
    from myoctl.training.train import train
    from tests.helpers import load_recipe, trained

    def use(arm, gestures):
        blocks = []
        for gesture, effort, seconds in gestures:
            for each in ((gesture, effort, seconds), ("rest", 0, 0.6)):
                arm.perform(*each[:2])
                blocks.append(arm.read(round(each[2] * arm.rate)))
        return replace(record_session(arm, ["rest"], 1, 1), samples=np.vstack(blocks), spans=[])

    folder, classes = PINNED.parent, ["close", "open", "flexion", "extension", "rest"]
    pairs = ["close", "open", "pronation", "close+pronation", "open+pronation", "rest"]
    day1 = record_session(Arm(8, 250), classes, 3, 2)
    chores = as_everyday(record_session(Arm(8, 250), [MOVE_ABOUT], 1, 20))
    few = {"features": {"names": ["log_mav"]}}
    for name, training in {
        "band": trained(day1, "armband"),
        "quick": trained(day1, "responsive"),
        "taught": train([day1, chores], load_recipe("default")),
        "pairs": trained(record_session(Arm(8, 250), pairs, 3, 2)),
        "few": trained(record_session(Arm(3, 250), classes, 3, 2), **few),
    }.items():
        (folder / f"{name}.onnx").write_bytes(training.data)
    day = [
        *[(name, 0.6, 1.2) for name in classes[:4]],
        *[("close", 0.3, 1), ("pinch", 0.6, 0.8), ("open", 0.15, 0.8), (MOVE_ABOUT, 0, 3)],
        *[("flexion", 0.4, 0.8), ("open", 0.9, 0.6)],
    ]
    both = [(name, effort, 1) for effort in (0.6, 0.3) for name in pairs[:5]]
    for name, channels, gestures in [("day2", 8, day), ("pairs", 8, both), ("few", 3, day)]:
        write_recording(use(Arm(channels, 250, day=2), gestures), folder / f"{name}.edf")


if __name__ == "__main__":
    if PINNED.exists():
        raise SystemExit(f"{PINNED} is never changed.")
    make_models_and_recordings()
    traces = {
        " ".join(case): trace(read_model(HERE / case[0]), signal_of(*case[:2]), case[2] == "adapt")
        for case in CASES
    }
    PINNED.write_bytes(gzip.compress(json.dumps(traces).encode(), mtime=0))
