"""Faults of electrodes and of noise, laid over real recordings, at rest and during gestures.

The faults are the models in `faults.py`, which lies beside the data. None is a recording of one,
and `tools/fit skin` sees none of them.
"""

import argparse
import runpy
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from statistics import fmean
from typing import Any

import numpy as np

from benchmarks.accuracy.subjects import SETS, Subject, for_each, subjects
from benchmarks.common import data_folder, print_markdown
from myoctl import Decision, Recording, Span
from myoctl.base.arrays import Floats
from myoctl.decoding.decoder import StreamDecoder
from myoctl.model.file import FrozenModel
from myoctl.recordings.recording import pick_channels
from myoctl.scoring.evaluation import score

STRENGTHS = (0.3, 1.0, 3.0)
LONGEST_S, REST_S = 45, 12
# Where strength is no amplitude, what stands for 0.3, 1 and 3.
SETTINGS = {
    "sweat_bridge": (0.8, 1, 1),
    "gain_all": (3, 24, 1 / 24),
    "gain_one": (3, 24, 1 / 24),
    "swapped_leads": (1, 1, 3),
    "rate_error": (1.03, 1.1, 1.25),
}
WORSE_WHEN_LOW = ("clipping", "wraparound")
ONE_ELECTRODE = ("lift_hum", "lift_noise", "poor_contact", "gain_one", "sweat_bridge")
# For --few: the places of the subjects within their sets.
FEW = {
    "kaufmann": [0],
    "kanoga": [1],
    "shift": [1, 6],
    "position": [1, 4],
    "3dc": [1],
    "intensity": [1],
}
Figures = dict[str, float]


@cache
def library() -> dict[str, Callable[..., Any]]:
    found = runpy.run_path(str(data_folder().parent / "faults.py"))
    functions = {k: v for k, v in found.items() if callable(v) and not k.startswith("_")}
    return functions | {"table_pink": partial(_table, -1), "table_band": partial(_table, None)}


def _table(slope: float | None, samples: Floats, rate: float, rng: Any, strength: float) -> Floats:
    """Off the arm, with noise that falls as 1/f, or that has the very spectrum of the muscle."""
    centre, hz = np.median(samples, axis=0), np.fft.rfftfreq(len(samples), 1 / rate)
    shape = np.maximum(hz, 5) ** (slope / 2) if slope else hz / (hz**2 + 90**2) ** 1.5 * (hz > 10)
    noise = np.fft.irfft(np.fft.rfft(rng.normal(size=samples.T.shape)) * shape, len(samples)).T
    made: Floats = centre + strength * noise / noise.std() * rng.lognormal(0, 0.5, len(centre))
    return made


def fault_names() -> list[str]:
    return [name for name in library() if name != "gesture_rms"]


def spoil(recording: Recording, fault: str, strength: float, rms: float, seed: int) -> Recording:
    if fault == "none":
        return recording
    amount = rms / strength if fault in WORSE_WHEN_LOW else rms * strength
    amount = SETTINGS[fault][STRENGTHS.index(strength)] if fault in SETTINGS else amount
    random = np.random.default_rng([seed, fault_names().index(fault)])
    samples = library()[fault](recording.samples, recording.rate, random, amount)
    scale = len(samples) / len(recording.samples)
    spans = [Span(round(s.start * scale), round(s.stop * scale), s.label) for s in recording.spans]
    return replace(recording, samples=samples, spans=spans)


def material(
    subject: Subject, separate: bool
) -> tuple[FrozenModel, list[Recording], list[Recording]]:
    """A model, recordings of gestures, and of rest. Every other electrode of a ring, under the
    recipe `default`, stands in for separate ones: the one set that has those has no rest."""
    training, tests = subject.recordings("train"), subject.recordings("test")
    tests = tests[::10] if subject.set == "kaufmann" else tests[-1:]
    if separate and subject.set != "kaufmann":
        picks = list(range(0, len(tests[0].channels), 2))
        training, tests = ([pick_channels(r, picks) for r in part] for part in (training, tests))
    rests = [r.samples[s.start : s.stop] for r in tests for s in r.spans if s.label == "rest"]
    resting = []
    if rests:
        samples = np.concatenate(rests)[-round(REST_S * tests[0].rate) :]
        resting = [replace(tests[0], samples=samples, spans=[Span(0, len(samples), "rest")])]
    model = subject.train("default" if separate else "armband", recordings=training)
    return model, [_opening(each) for each in tests], resting


def _opening(recording: Recording) -> Recording:
    spans = [span for span in recording.spans if span.start < LONGEST_S * recording.rate]
    return replace(recording, samples=recording.samples[: spans[-1].stop], spans=spans)


def gesture_rms(recording: Recording) -> float:
    held = [recording.samples[s.start : s.stop] for s in recording.spans if s.label != "rest"]
    return float(library()["gesture_rms"](held, recording.rate))


def _naming(clean: Recording, spoilt: Recording, decisions: list[Decision], fault: str) -> Figures:
    later = [decision for decision in decisions if decision.time > 1]
    if fault not in ONE_ELECTRODE:
        return {"named": fmean(bool(d.faults or d.bad_channels) for d in later)}
    changed = set((np.flatnonzero((clean.samples != spoilt.samples).any(axis=0)) + 1).tolist())
    return {"named": fmean(changed <= set(d.bad_channels) for d in later)}


def measure(
    cases: list[tuple[str, float]], separate: bool, subject: Subject, few: bool = False
) -> dict[tuple[str, float], Figures]:
    model, moving, resting = material(subject, separate)
    moving = moving[:2] if few else moving
    rms, results = fmean(map(gesture_rms, moving)), {}
    seed = sum(map(ord, subject.folder.parent.name + subject.folder.name))
    for fault, strength in cases:
        found: list[Figures] = []
        for number, clean in enumerate(moving + resting):
            spoilt = spoil(clean, fault, strength, rms, seed + 1000 * number)
            decisions = StreamDecoder(model).push(spoilt.samples)
            scored, named = (
                score(model, spoilt, decisions),
                _naming(clean, spoilt, decisions, fault),
            )
            if clean in resting:
                found.append({"moves": scored.stray_motion or 0, "named at rest": named["named"]})
            else:
                found.append(
                    named | {"delivered": scored.delivered or 0, "wrong": scored.wrong_motion}
                )
        results[fault, strength] = _means(found)
    return results


def _means(found: list[Figures]) -> Figures:
    keys = {key for each in found for key in each}
    return {key: fmean(each[key] for each in found if key in each) for key in keys}


def wrongly_named(subject: Subject) -> Figures:
    model, tests = subject.train(), subject.recordings("test")
    decisions = [StreamDecoder(model).push(each.samples) for each in tests]
    signs: dict[str, Callable[[Decision], bool]] = {
        "A channel is named": lambda d: bool(d.bad_channels),
        "`bad_signal`": lambda d: d.state == "bad_signal",
        "Hum is removed": lambda d: "hum" in d.faults,
    }
    return {k: fmean(fmean(map(sign, each)) for each in decisions) for k, sign in signs.items()}


def print_table(title: str, results: dict[Subject, Any], cases: list[tuple[str, float]]) -> None:
    columns = ["delivered", "wrong", "named", "moves", "named at rest"]
    sets, rows = list(dict.fromkeys(subject.set for subject in results)), []
    for fault in dict.fromkeys(fault for fault, _ in cases):
        means = [
            _means(
                [_means([r[case] for s, r in results.items() if s.set == name]) for name in sets]
            )
            for case in cases
            if case[0] == fault
        ]
        rows.append([fault, *(" / ".join(f"{100 * m[c]:.1f}" for m in means) for c in columns)])
    print_markdown([f"{title}, %", "Delivered", "Wrong", "Named", "At rest: moves", "Named"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/bench skin", description=__doc__)
    add = parser.add_argument
    add("--faults", nargs="+", default=fault_names(), choices=fault_names(), metavar="NAME")
    add("--strengths", nargs="+", default=STRENGTHS, choices=STRENGTHS, type=float)
    add("--clean", action="store_true", help="instead, how often clean recordings are named")
    add("--few", action="store_true", help="only eight subjects, on one core")
    args = parser.parse_args()
    if args.clean:
        sets = [*SETS, "position", "stray", "posture", "pairs", "combined", "fingers"]
        shares = for_each(wrongly_named, sets)
        each = [_means([v for s, v in shares.items() if s.set == name]) for name in sets]
        rows = [[key, *(f"{100 * m[key]:.2f}" for m in each)] for key in sorted(each[0])]
        print_markdown(["Clean recordings, % of decisions", *sets], rows)
        return
    cases = [("none", 1.0), *((fault, each) for fault in args.faults for each in args.strengths)]
    for title, separate, sets in [
        ("Rings", False, ["kanoga", "shift", "position", "3dc", "intensity"]),
        ("Separate electrodes", True, ["kaufmann", "position", "3dc", "intensity"]),
    ]:
        job = partial(measure, cases, separate)
        few = [subjects([name])[place] for name in sets for place in FEW[name]] if args.few else []
        print_table(
            title, {each: job(each, few=True) for each in few} or for_each(job, sets), cases
        )


if __name__ == "__main__":
    main()
