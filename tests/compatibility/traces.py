"""Every number that a model's decoder gives, on clean and on faulted signal.

`behaviour/` holds what release 0.2.0 gave, with the 8-channel models and the simulated recordings
that it was given. That release's own code made the folder, which is never changed.
"""

import gzip
import json
from functools import cache
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from myoctl import read_recording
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
    """For each window its words, and its speed, confidence, and odds of motion and faults."""
    decoder, words, numbers = StreamDecoder(model, adapt=adapt), [], []
    for d in decoder.decisions(samples):
        band, odds = decoder.controller.placement, decoder.controller.policy.rule.odds
        turn = band and (round(band.turn, 2), band.mirrored)
        said = d.state, d.raw_label, d.label, sorted(d.motions), d.bad_channels, d.faults, turn
        words.append(json.dumps(said, ensure_ascii=False))
        clipped = [min(max(each, -15), 15) for each in odds] if d.state != "bad_signal" else []
        if skin := decoder.guards._skin:
            each = skin._odds[:-3].reshape(3, -1).max(axis=1)
            clipped += np.clip([*each, *skin._odds[-3:]], -8, 8).tolist()
        numbers.append([round(each, 5) for each in (d.speed, d.confidence or 0, *clipped)])
    return {"words": words, "numbers": numbers}


@cache
def pinned():
    return json.loads(gzip.decompress(PINNED.read_bytes()))


def uncorrected(model):
    """Without the guard of onsets, which is a safety correction that 0.2.0 did not have."""
    model.metadata = replace(model.metadata, rules=replace(model.metadata.rules, onset=None))
    return model


def first_difference(case, model=None):
    """Where today's decoder departs from the pinned one, or None."""
    path, fault, mode = case
    then = pinned()[" ".join(case)]
    now = trace(
        uncorrected(model or read_model(HERE / path)), signal_of(path, fault), mode == "adapt"
    )
    rows = [zip(each["words"], each["numbers"], strict=True) for each in (then, now)]
    for index, (was, has) in enumerate(zip(*rows, strict=True)):
        alike = was[0] == has[0] and len(was[1]) == len(has[1])
        if not alike or not np.allclose(was[1], has[1], rtol=0, atol=2e-4):
            return f"window {index} was {was}, and is {has}"
    return None
