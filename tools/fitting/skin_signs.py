"""Collecting the signs that the real guards see, on real recordings, clean and under faults."""

import logging
import zlib
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
import numpy as np
from numpy.random import Generator

from benchmarks.accuracy.subjects import subjects
from benchmarks.common import data_set
from fitting.fault_models import MODELS
from myoctl import Recording, read_recording
from myoctl.base.arrays import Floats
from myoctl.decoding.decoder import StreamDecoder
from myoctl.guards.odds import OF_ALL, OF_CHANNELS, like_noise
from myoctl.guards.skin import Look
from myoctl.model.file import FrozenModel
from myoctl.model.recipe import load_recipe
from myoctl.model.rules import laid_over
from myoctl.model.skin_rule import SkinRule
from myoctl.recordings.recording import pick_channels
from myoctl.simulation.arm import CLASSES, Arm, record_session
from myoctl.training.train import train

CREDITS = {
    "everyday": "Eddy, Campbell, Bateman and Scheme 2024 (LibEMG/MyoDisCo, eeddy/DiscreteMCI)",
    "stray": "The same (LibEMG/MyoDisCo)",
    "kanoga": "Kanoga, Kanemura and Asoh 2020 (Suguru55/Wearable_Sensor_Long-term_sEMG_Dataset)",
    "visits": "aljazfrancic/myo-readings-dataset",
    "turned": "Zhu, Zhang, Chu, Gu and Zhao 2022 (BoZhuBo/SeNic)",
    "3dc": "Côté-Allard et al. 2019 (LibEMG/3DCDataset)",
    "intensity": "Scheme and Englehart 2013 (LibEMG/ContractionIntensity)",
    "days": "AnshulAlgoS/Synapse",
    "kaufmann": "Kaufmann, Englehart and Platzner 2010 (LibEMG/MultiDay)",
    "fingers": "Khushaba, Kodagoda, Takruri and Dissanayake 2012 (sarangsami/Electromyography)",
}
PEOPLE = {  # the first so many of each set; `stray` has the people of `everyday`
    "everyday": 7, "kanoga": 3, "visits": 3, "turned": 2, "3dc": 3, "intensity": 2, "days": 2,
    "kaufmann": 1, "fingers": 2,
}  # fmt: skip
# Channels and rate. The simulated arm's muscle is nearer to Gaussian noise than any in the sets,
# and reaches more electrodes. It is fitted on, as a hard case, and never scored.
SIMULATED = [(8, 1000), (8, 500), (4, 1000), (4, 200), (16, 1000), (3, 500), (2, 1000)]
HEALTHY_S, HEALTHY_CLIPS, FAULT_S, FAULT_ROUNDS = 16, 12, 5, 3
SIZES = (0.2, 4.0)  # of a fault, over a gesture's RMS


class Clip(NamedTuple):
    """The looks at one stretch of signal."""

    person: str
    layout: str
    fault: str  # the name of its model; "" if there is none
    word: str  # that should name it; "" if nothing should
    blamed: Floats  # (channels,) 1 or 0
    like_noise: Floats  # (channels,), from the calibration
    settled: Floats  # this and the others have a row a look, as `Look` has them
    calm: Floats
    of_channels: Floats
    of_all: Floats  # the faults' signs, end to end
    ceilings: Floats


def collect(seed: int) -> Iterator[Clip]:
    logging.disable(logging.WARNING)
    for person, recipe, training, tests in _people():
        random = np.random.default_rng([seed, zlib.crc32(person.encode())])
        for layout, model, shown in _layouts(recipe, training, tests, random):
            for fault, word, blamed, samples in _signals(shown, layout, random):
                if looks := _looks(model, samples):
                    yield _clip(person, layout, fault, word, blamed, model, looks)


def _people() -> Iterator[tuple[str, str, list[Recording], list[Recording]]]:
    """Each one's name, recipe, calibration and later recordings."""
    for name, count in PEOPLE.items():
        for subject in subjects([name])[:count]:
            tests, own = subject.recordings("test"), subject.folder.name
            if name == "everyday":
                tests += map(read_recording, sorted((data_set("stray") / own).glob("test/*.edf")))
            recipe = "default" if name == "fingers" else subject.recipe
            yield f"{name}/{own}", recipe, subject.recordings("train"), tests
    for seed, (channels, rate) in enumerate(SIMULATED, 100):
        first, later = (
            record_session(Arm(channels, rate, seed=seed, day=day), CLASSES, 3, 2) for day in (1, 2)
        )
        yield f"simulated/{seed}", "armband" if channels > 4 else "default", [first], [later]


def _layouts(
    recipe: str, training: list[Recording], tests: list[Recording], random: Generator
) -> Iterator[tuple[str, FrozenModel, list[Recording]]]:
    """As recorded; with two gestures, so that the others are untrained; with half of a ring."""
    yield "whole", _watchable(train(training, load_recipe(recipe)).model), tests
    gestures = sorted({span.label for span in training[0].spans} - {"rest"})
    kept = {"rest", *random.choice(gestures, 2, replace=False)}
    few = [replace(r, spans=[s for s in r.spans if s.label in kept]) for r in training]
    yield "two gestures", _watchable(train(few, load_recipe(recipe)).model), tests
    if recipe == "armband":
        picks = list(range(random.integers(2), len(tests[0].channels), 2))
        training, tests = ([pick_channels(r, picks) for r in part] for part in (training, tests))
        yield "separate", _watchable(train(training, load_recipe("default")).model), tests


def _watchable(model: FrozenModel) -> FrozenModel:
    """Naming nothing, so that no sign depends on the numbers being fitted."""
    changes = {word: {"bars": {"to_name": np.inf}} for word in (*OF_CHANNELS, *OF_ALL)}
    rules = model.metadata.rules
    skin = msgspec.convert(laid_over(msgspec.to_builtins(rules.skin), changes), SkinRule)
    other, change = copy(model), msgspec.structs.replace
    other.metadata = change(model.metadata, rules=change(rules, skin=skin))
    return other


def _signals(
    tests: list[Recording], layout: str, random: Generator
) -> Iterator[tuple[str, str, tuple[int, ...], Floats]]:
    rate = tests[0].rate
    for index in np.resize(random.permutation(len(tests)), HEALTHY_CLIPS):
        yield "", "", (), _piece(tests[index].samples, HEALTHY_S * rate, random)
    spans = [(s.label, r.samples[s.start : s.stop]) for r in tests for s in r.spans]
    held = [samples for label, samples in spans if label != "rest"][:40]
    rms = np.median([np.sqrt(np.diff(each, axis=0).var(axis=0).mean() / 2) for each in held])
    rms = float(np.clip(np.median([each.std(axis=0).mean() for each in held]), rms, 3 * rms))
    # Only rest between gestures: an everyday activity is labelled rest too, and is far longer.
    rests = [each for label, each in spans if label == "rest" and len(each) < 20 * rate][:40]
    for turn in range(1 if layout == "two gestures" else FAULT_ROUNDS):
        for fault, word in MODELS.items():
            source = tests[random.integers(len(tests))].samples
            clean = _piece(
                np.vstack(rests) if rests and not turn else source, FAULT_S * rate, random
            )
            offset, size = np.median(clean, axis=0), rms * np.exp(random.uniform(*np.log(SIZES)))
            samples, blamed = fault(clean - offset, rate, random, size)
            yield fault.__name__, word or "", blamed, samples + offset


def _piece(samples: Floats, length: float, random: Generator) -> Floats:
    start = random.integers(max(len(samples) - round(length), 1))
    return samples[start : start + round(length)]


def _looks(model: FrozenModel, samples: Floats) -> list[Look]:
    decoder, looks = StreamDecoder(model), list[Look]()
    decoder.guards.watch_skin(looks.append)
    decoder.push(samples)
    return looks


def _clip(
    person: str,
    layout: str,
    fault: str,
    word: str,
    blamed: tuple[int, ...],
    model: FrozenModel,
    looks: list[Look],
) -> Clip:
    usual, rule = model.metadata.texture, model.metadata.rules.skin
    assert usual and rule
    like = like_noise(usual, rule)
    settled, calm, of_channels, of_all, ceilings = zip(*looks, strict=True)
    marks = np.isin(np.arange(len(like)), blamed)
    flat = [sum(each, ()) for each in of_all]
    arrays = marks, like, settled, calm, of_channels, flat, ceilings
    small: list[Any] = [np.array(each, np.float32) for each in arrays]
    return Clip(person, layout, fault, word, *small)


def save(clips: list[Clip], path: Path) -> None:
    arrays = {
        f"{k} {name}": v for k, clip in enumerate(clips) for name, v in clip._asdict().items()
    }
    with path.open("wb") as file:
        np.savez(file, **arrays)


def load(path: Path) -> list[Clip]:
    with np.load(path) as file:
        count = len(file.files) // len(Clip._fields)
        rows = [[file[f"{k} {name}"] for name in Clip._fields] for k in range(count)]
    return [Clip(*(each if each.ndim else each.item() for each in row)) for row in rows]
