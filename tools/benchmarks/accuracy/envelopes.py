"""Stuck envelopes, laid over real ones, and how often a healthy envelope is called stuck.

The faults are models, and none is a recording of one. The last column sets the guard's limits
without the person who is scored: at half of the widest that names nobody else's healthy signal.
"""

import argparse
import logging
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from itertools import product
from statistics import fmean

import msgspec
import numpy as np
from scipy import signal

from benchmarks.accuracy.subjects import Subject, subjects
from benchmarks.common import print_markdown
from fitting.fault_models import stuck_envelope
from myoctl import Recording, Span
from myoctl.base.arrays import Floats
from myoctl.decoding.decoder import StreamDecoder
from myoctl.dsp.frame import Frame
from myoctl.guards.envelope import EnvelopeGuard
from myoctl.model.file import FrozenModel
from myoctl.recordings.recording import pick_channels

REAL, FROM_RAW = ["posture", "glove"], ["intensity"]
LEVELS, RIPPLES = (0.05, 0.2, 0.6, 1.5), (0.002, 0.02, 0.08)  # of the range; of the level
WIDTHS = (0.5, 1.0, 2.0, 4.0)  # of the limits, over those that ship
ONSET_S, FAULT_S, LONG_HOLD_S = 3, 6, 60


def envelopes(subject: Subject, part: str) -> list[Recording]:
    if subject.set == "glove":
        return [_labelled(np.load(path)["emg"]) for path in (subject.folder / part).glob("*.npz")]
    recordings = subject.recordings(part)
    return recordings if subject.set in REAL else [_smoothed(each) for each in recordings]


def _labelled(samples: Floats) -> Recording:
    """The set has no classes, so each second is model-labelled, by its strength."""
    seconds = samples[: len(samples) // 100 * 100].reshape(-1, 100, samples.shape[1])
    levels = seconds.mean(axis=(1, 2))
    thirds = np.searchsorted(np.percentile(levels, [45, 75]), levels)
    spans = [
        Span(100 * k, 100 * k + 100, ("rest", "light", "firm")[t]) for k, t in enumerate(thirds)
    ]
    names = [f"EMG {k + 1}" for k in range(samples.shape[1])]
    return Recording(samples=samples.astype(float), rate=100.0, channels=names, spans=spans)


def _smoothed(raw: Recording) -> Recording:
    """Raw EMG as a heavily smoothing sensor would give it, which leaves the least wander."""
    every, samples = round(raw.rate / 100), raw.samples - raw.samples[0]
    high = signal.sosfilt(signal.butter(2, 20, "high", fs=raw.rate, output="sos"), samples, axis=0)
    low = signal.sosfilt(signal.butter(1, 1.5, fs=raw.rate, output="sos"), np.abs(high), axis=0)
    spans = [Span(s.start // every, s.stop // every, s.label) for s in raw.spans]
    return replace(raw, samples=low[::every], rate=raw.rate / every, spans=spans)


def long_holds(recording: Recording) -> Iterator[Floats]:
    """The steadiest 1.5 s of the five strongest holds, run forth and back for a minute."""
    n, found = round(1.5 * recording.rate), []
    for start in range(0, len(recording.samples) - 3 * n, 3 * n):
        pieces = [recording.samples[k : k + n] for k in range(start, start + 2 * n, n // 10)]
        found.append(max(pieces, key=lambda x: float(x.mean() - 3 * x.std(axis=0).mean())))
    for piece in sorted(found, key=np.mean)[-5:]:
        yield np.tile(np.vstack([piece, piece[::-1]]), (round(LONG_HOLD_S / 3), 1))


def widened(model: FrozenModel, width: float) -> FrozenModel:
    change, rules = msgspec.structs.replace, model.metadata.rules
    rule = rules.envelope
    assert rule
    limits = ("least_wander", "most_wander", "beyond_ripple")
    wider = change(rule, **{name: width * getattr(rule, name) for name in limits})
    other = copy(model)
    other.metadata = change(model.metadata, rules=change(rules, envelope=wider))
    return other


def named(model: FrozenModel, samples: Floats) -> list[list[int]]:
    """The channels that are stuck, at each window. The guard alone is quicker than a decoder."""
    framing, rule, empty = model.metadata.framing, model.metadata.rules.envelope, np.zeros(1)
    assert rule
    guard, found = EnvelopeGuard(model.metadata, rule), []
    for end in range(framing.window, len(samples), framing.step):
        raw = samples[end - framing.window : end].T
        guard.judge(frame := Frame(raw, raw, empty, empty, None, {}))
        found.append(frame.faults.get("stuck", []))
    return found


def stuck_trials(
    model: FrozenModel, calibration: Recording, test: Recording
) -> Iterator[tuple[Floats, list[int], float]]:
    """Samples, the stuck channels, and the onset. The other channels are at rest."""
    random, rate, channels = np.random.default_rng(0), test.rate, len(test.channels)
    low, high = np.percentile(calibration.samples, [5, 99], axis=0)
    half = round(rate / 2)
    pieces = test.samples[: len(test.samples) // half * half].reshape(-1, half, channels)
    calm = pieces[pieces.mean(axis=(1, 2)).argmin()]
    for level, ripple, count in product(LEVELS, RIPPLES, sorted({1, 2, channels})):
        humming, onset_s = random.random() < 0.5, ONSET_S * int(random.integers(2))
        samples = np.tile(np.vstack([calm, calm[::-1]]), (onset_s + FAULT_S, 1))
        late, stuck = samples[round(onset_s * rate) :], random.permutation(channels)[:count]
        for c in stuck:
            rise = level * (high[c] - low[c])
            late[:, c] = stuck_envelope(
                len(late), rate, random, low[c] + rise, ripple * rise, humming
            )
        yield samples, sorted((stuck + 1).tolist()), float(onset_s)


def measure(subject: Subject) -> dict[str, list[float]]:
    calibrations, tests = envelopes(subject, "train"), envelopes(subject, "test")
    found: dict[str, list[float]] = {key: [] for key in ("named", "delay", "moves", "any")}
    model = subject.train("envelope", recordings=calibrations)
    two = [[pick_channels(each, [0, 2]) for each in part] for part in (calibrations, tests[:1])]
    pair = subject.train("envelope", recordings=two[0])
    trials = []
    for each, calibration, test in [
        (model, calibrations[0], tests[0]),
        (pair, two[0][0], two[1][0]),
    ]:
        for samples, stuck, onset_s in stuck_trials(each, calibration, test):
            trials.append((each, samples, stuck))
            decisions = [d for d in StreamDecoder(each).push(samples) if d.time > onset_s]
            missed = [d.time - onset_s for d in decisions if d.bad_channels != stuck]
            found["delay"].append(delay_s := max(missed, default=0) + 0.1)
            found["named"].append(delay_s <= 5)
            found["moves"].append(any(d.speed for d in decisions if d.time > onset_s + 3.5))
    found["any"] = [fmean(bool(d.faults) for d in StreamDecoder(model).push(tests[-1].samples))]
    healthy, holds = [each.samples for each in tests], list(long_holds(tests[-1]))
    for key, signals in [("false", healthy), ("held", holds)]:
        found[key] = [fmean(fmean(map(bool, named(model, each))) for each in signals)]
    # At each width of the limits, on fewer files.
    sample = [*healthy[-4:], *(each[:1000] for each in holds)]
    found["false at"] = [
        fmean(fmean(map(bool, named(widened(model, w), x))) for x in sample) for w in WIDTHS
    ]
    found["named at"] = [
        fmean(named(widened(m, w), x)[-11] == stuck for m, x, stuck in trials) for w in WIDTHS
    ]
    return found


def left_out(results: dict[Subject, dict[str, list[float]]], subject: Subject) -> tuple[float, ...]:
    others = np.max([r["false at"] for s, r in results.items() if s != subject], axis=0)
    index = max(int(np.count_nonzero(np.cumsum(others) == 0)) - 2, 0)
    return WIDTHS[index], results[subject]["named at"][index], results[subject]["false at"][index]


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/bench envelopes", description=__doc__)
    parser.add_argument("--sets", nargs="+", default=REAL + FROM_RAW, choices=REAL + FROM_RAW)
    logging.disable(logging.WARNING)
    results, rows = {s: measure(s) for s in subjects(parser.parse_args().sets)}, []
    for name in dict.fromkeys(subject.set for subject in results):
        own = [subject for subject in results if subject.set == name]
        pooled = {key: [v for s in own for v in results[s][key]] for key in results[own[0]]}
        width, found, false = np.mean([left_out(results, s) for s in own], axis=0)
        rows.append(
            [
                name,
                *(f"{100 * fmean(pooled[key]):.1f}" for key in ("named", "moves")),
                f"{np.median(pooled['delay']):.1f} / {np.percentile(pooled['delay'], 95):.1f}",
                *(f"{100 * fmean(pooled[key]):.2f}" for key in ("false", "held", "any")),
                f"{width:.1f}: {100 * found:.1f} / {100 * false:.2f}",
            ]
        )
    header = ["Set", "Named in 5 s, %", "Moves after 3.5 s, %", "Delay, s: median / 95%"]
    header += ["Healthy: stuck, %", "Long holds: stuck, %", "Last file: any fault, %"]
    print_markdown([*header, "Left out, width: named / healthy, %"], rows)


if __name__ == "__main__":
    main()
