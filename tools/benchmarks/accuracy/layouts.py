"""Which recipe `train` chooses, and by what margin: on every set, and on rings made into less."""

import argparse
import logging
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import astuple, replace

import numpy as np

from benchmarks.accuracy.subjects import split_repetitions, subjects
from benchmarks.common import data_folder, print_markdown
from myoctl import Recording, read_recording
from myoctl.base.arrays import Floats
from myoctl.dsp import kind
from myoctl.recordings.recording import join, pick_channels
from myoctl.simulation.arm import Arm, record_session
from myoctl.training import choice

RINGS = ["kanoga", "visits", "shift", "3dc", "intensity", "position", "pairs", "combined"]
OTHERS = {"kaufmann": "default", "fingers": "default", "posture": "envelope"}
Case = tuple[str, str, Recording]  # what it is, the recipe that suits it, and the calibration


def changed(recording: Recording, change: Callable[[Floats], Floats]) -> Recording:
    return replace(recording, samples=change(recording.samples))


def brief(recording: Recording) -> Recording:
    """One repetition each of two gestures and rest."""
    first = split_repetitions(recording, lambda number: number == 0)[0].spans
    gestures = [span for span in first if span.label != "rest"][:2]
    return replace(recording, spans=gestures + [span for span in first if span.label == "rest"])


def made_from_ring(ring: Recording, random: np.random.Generator) -> Iterator[Case]:
    n, count = ring.samples.shape
    size, seconds = ring.samples.std(axis=0).mean(), np.arange(n)[:, None] / ring.rate
    one = np.arange(count) == random.integers(count)
    hum = 3 * size * sum(np.sin(2 * np.pi * 50 * k * seconds) / k for k in (1, 3))
    noise = random.normal(0, size, (n, 1))
    drift = 30 * size * random.normal(0, n**-0.5, (n, count)).cumsum(axis=0)
    faults: dict[str, Callable[[Floats], Floats]] = {
        "common hum": lambda x: x + hum * random.uniform(0.5, 1.5, count),
        "a noisy reference": lambda x: x + 0.3 * noise,
        "a weak channel": lambda x: np.where(one, 0.1 * x + 0.03 * noise, x),
        "a channel of noise": lambda x: np.where(one, noise, x),
        "a drifting offset": lambda x: x + drift + 100 * size,
    }
    yield "Rings: one repetition of two gestures", "armband", brief(ring)
    yield "Rings: reversed", "armband", pick_channels(ring, range(count)[::-1])
    for name, fault in faults.items():
        yield f"Rings: {name}", "armband", changed(ring, fault)
    for turn in range(count):
        order = np.roll(np.arange(count), turn).tolist()
        yield "Rings: numbered from each electrode", "armband", pick_channels(ring, order)
        yield "Rings less one channel", "either", pick_channels(ring, order[:-1])
        yield "Rings, shuffled", "default", pick_channels(ring, random.permutation(count).tolist())
        yield "Half rings", "default", pick_channels(ring, order[: count // 2])
        yield f"Arcs: 6 of {count} electrodes", "default", pick_channels(ring, order[:6])
    yield "Rings, rectified", "envelope", changed(ring, lambda x: np.abs(x - x.mean(axis=0)))


def gesture_sets() -> Iterator[Case]:
    random = np.random.default_rng(0)
    for subject in subjects([*RINGS, *OTHERS]):
        right, calibration = OTHERS.get(subject.set, "armband"), join(subject.recordings("train"))
        yield f"`{subject.set}`", right, calibration
        files = sorted((subject.folder / "test").glob("*.edf"))
        for path in files[:: -(-len(files) // 6)]:
            yield f"Test files that suit `{right}`", right, read_recording(path)
        if right == "armband" and subject.set != "combined":  # the people of kanoga again
            yield from made_from_ring(calibration, random)
        if right == "envelope":
            yield "Envelopes on an offset", right, changed(calibration, lambda x: x + 3 * x.max())
            yield "Envelopes, brief", right, changed(brief(calibration), lambda x: x + x.max())


def other_signals() -> Iterator[Case]:
    def unlabelled(samples: Floats) -> Recording:
        names = [str(number) for number in range(samples.shape[1])]
        return Recording(samples=samples.astype(float), rate=1000.0, channels=names)

    gait, formats = data_folder() / "gait", data_folder() / "formats"
    leg, limbs = np.load(gait / "walking_13muscles_raw.npz"), np.load(gait / "uci_walk_run.npz")
    separate = [leg["emg"], *(leg["emg"][:, k : k + n] for n in (6, 8) for k in range(14 - n))]
    for samples in [*separate, *(limbs[key] for key in limbs if "_" in key)]:
        yield "Separate electrodes, in gait", "default", unlabelled(samples)
    yield "BioPatRec", "default", read_recording(formats / "biopatrec/01_4ch6mov_both.mat")
    for name in ("openbci/openbci_gui_v6.txt", "otb_mat/PlotEEG.mat"):
        yield "EEG", "default", pick_channels(read_recording(formats / name), range(8))
    yield "Ninapro DB1", "envelope", read_recording(formats / "ninapro/S9_A1_E1.mat")
    yield "Gait envelopes", "envelope", read_recording(formats / "opensim/electromyography.sto")
    for samples in (np.load(gait / "walking_3speeds_envelopes.npz")[k] for k in ("slow", "fast")):
        yield "Gait envelopes", "envelope", unlabelled(samples)
    for seed in range(8):
        yield "Simulated ring", "armband", record_session(Arm(seed=seed), repetitions=1)
        wide = record_session(Arm(16, seed=seed), repetitions=1)
        yield "Simulated row: 8 of 16", "default", pick_channels(wide, range(seed, seed + 8))


def evidence(recording: Recording) -> list[float]:
    ring = len(recording.channels) in choice.RING_SIZES and choice.ring_evidence([recording])
    return [
        *(astuple(ring) if ring else [np.nan] * 3),
        *kind.envelope_evidence(*choice.signal_of([recording])[1:]),
    ]


def extent(values: Floats) -> str:
    known = np.minimum(values[np.isfinite(values)], 99)  # closure has no bound beside a dead link
    return f"{known.min():.2f} to {known.max():.2f}" if len(known) else ""


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    logging.disable(logging.WARNING)
    results: dict[tuple[str, str], list[tuple[str, list[float]]]] = {}
    for source in (gesture_sets, other_signals):
        for title, right, recording in source():
            result = choice.choose([recording]).recipe, evidence(recording)
            results.setdefault((title, right), []).append(result)
    limits = [choice.SHARING, choice.ORDER, choice.CLOSURE, kind.SMOOTHNESS, kind.SWELL]
    rows = [["Needed", "", "", *map(str, limits)]]
    for (title, right), each in sorted(results.items(), key=lambda item: item[0][::-1]):
        chosen = Counter(name for name, _ in each).most_common()
        figures = map(extent, np.array([figures for _, figures in each]).T)
        rows.append([title, right, ", ".join(f"{n} {name}" for name, n in chosen), *figures])
    header = ["Signal", "Suits", "Chosen", "Sharing", "Order", "Closure", "Smoothness", "Swell"]
    print_markdown(header, rows)


if __name__ == "__main__":
    main()
