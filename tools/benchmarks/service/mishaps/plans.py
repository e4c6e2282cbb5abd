"""Who wears the electrodes, and which faults come when."""

import importlib.util
import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import ModuleType

import numpy as np

from myoctl import Recording, read_recording
from myoctl.base.arrays import Floats
from myoctl.decoding.decoder import StreamDecoder
from myoctl.model.file import FrozenModel
from myoctl.model.recipe import amend, load_recipe
from myoctl.simulation.arm import Arm, record_session
from myoctl.training.train import train

LINK = ["stall", "slow drain", "unplugged", "lost samples", "lost bytes", "garbage", "short loop"]
LINK += ["long loop", "slow rate", "held rows", "NaN", "rail"]
PROCESS = ["SIGSTOP", "kill -9", "suspend", "pause", "reload", "date set"]
CONTROLLER = ["controller stopped", "network held", "network cut"]
HAND = ["hand unplugged", "orders lost", "replies lost", "wire noise", "finger blocked"]
HAND += ["drive killed"]
OFF_ARM = ("table_hum", "table_noise", "NaN", "rail")  # no muscle is left in the signal
AMPLITUDES = (0.3, 1, 3)  # times a gesture's strength
FACTORS = {  # for the faults whose strength is no amplitude
    "sweat_bridge": (0.3, 1),
    "gain_all": (0.3, 3, 24),
    "gain_one": (0.3, 3, 24),
    "swapped_leads": (1, 3),
    "rate_error": (0.8, 1.25),
}
SETTLE_S, LONGEST_LOOP_S = 1.2, 5.0
SIGNAL_S = 20  # that an episode can use


@dataclass(frozen=True)
class Wearer:
    name: str
    model: FrozenModel
    gesture: str
    grip: Floats  # whole numbers, as an ADC gives them
    rest: Floats


@dataclass(frozen=True)
class Mishap:
    kind: str
    start: float
    seconds: float
    size: float  # from 0 to 1; each kind scales it
    seed: int

    @property
    def end(self) -> float:
        return self.start + self.seconds


@dataclass(frozen=True)
class Episode:
    wearer: int
    counted: bool  # the link has packets with a counter, and otherwise lines of text
    release: float  # when the wearer lets go; they grip again once the faults are over
    mishaps: tuple[Mishap, ...]


def plan(count: int, kinds: Sequence[Sequence[str]], wearers: int, seed: int) -> list[Episode]:
    """`count` faults, one to three at a time, and about as many from each group of kinds."""
    random, episodes = np.random.default_rng(seed), list[Episode]()
    while count > 0:
        groups = random.integers(len(kinds), size=min(random.choice([1, 1, 2, 3]), count))
        chosen = dict.fromkeys(str(random.choice(kinds[group])) for group in groups)
        first = SETTLE_S + LONGEST_LOOP_S * ("long loop" in chosen)
        mishaps = tuple(
            Mishap(kind, first + delay, seconds, size, int(random.integers(1 << 30)))
            for kind in chosen
            for delay, seconds, size in [random.uniform([0, 0.3, 0], [0.8, 3, 1]).tolist()]
        )
        release = random.choice([0, mishaps[0].start + random.uniform(0, 0.5), np.inf])
        episodes.append(
            Episode(int(random.integers(wearers)), random.random() < 0.5, float(release), mishaps)
        )
        count -= len(mishaps)
    return episodes


@cache
def _module(path: Path) -> ModuleType:
    spec = importlib.util.spec_from_file_location("skin_faults", path)
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def skin_faults(data: Path | None) -> dict[str, Callable[[Floats, Wearer, Mishap], Floats]]:
    """Those of faults.py, which lies beside the recordings."""
    if data is None or not (path := data.parent / "faults.py").exists():
        return {}
    module = _module(path)

    def spoil(samples: Floats, wearer: Wearer, mishap: Mishap) -> Floats:
        rate, choices = wearer.model.rate, FACTORS.get(mishap.kind, AMPLITUDES)
        strength = choices[int(mishap.size * len(choices))]
        if mishap.kind not in FACTORS:
            strength *= module.gesture_rms([wearer.grip[: round(3 * rate)]], rate)
        random = np.random.default_rng(mishap.seed)
        spoiled: Floats = getattr(module, mishap.kind)(samples, rate, random, strength)
        return spoiled

    functions = inspect.getmembers(module, inspect.isfunction)
    return {name: spoil for name, _ in functions if name[0] != "_" and name != "gesture_rms"}


def simulated_wearer(hasty: bool = False) -> Wearer:
    """A `hasty` model starts as those of release 0.1.0 do, without waiting for evidence."""
    day = record_session(Arm(rate=250), ("close", "open", "flexion", "rest"), 3, 2)
    centre, signals = day.samples.mean(axis=0), []
    for gesture in ("close", "rest"):
        arm = Arm(rate=250)
        arm.perform(gesture)
        samples = arm.read(250 * (SIGNAL_S + 1))[250:]
        signals.append(np.round(samples - samples.mean(axis=0)))
    day = Recording(**vars(day) | {"samples": np.round(day.samples - centre)})
    recipe = amend(load_recipe("default"), {"policy": {"start": "window"}}, "the fault run")
    model = train([day], recipe if hasty else None).model
    return Wearer("simulated" + ", hasty" * hasty, model, "close", *signals)


def real_wearer(folder: Path) -> Wearer:
    """With holds of the calibration that are read rightly, since this is no test of accuracy."""
    recording = read_recording(min((folder / "train").glob("*.edf")))
    model, holds = train([recording]).model, dict[str, list[Floats]]()
    for span in recording.spans:
        samples = np.round(recording.samples[span.start : span.stop])
        decisions = StreamDecoder(model).push(samples)
        if decisions and {d.raw_label for d in decisions} == {span.label}:
            moving = np.mean([d.speed > 0 for d in decisions])
            if moving == 0 if span.label == model.rest else moving > 0.8:
                holds.setdefault(span.label, []).append(samples)
    joined = {name: np.concatenate(each) for name, each in holds.items()}
    rest = joined.pop(model.rest or "rest")
    gesture = max(joined, key=lambda name: len(joined[name]))
    return Wearer(f"{folder.parent.name}/{folder.name}", model, gesture, joined[gesture], rest)
