"""The trials that the start rule is fitted to and scored on: a model, and a recording to decode.

Beside the benchmarks as they stand, each person gives harder and other cases, so that the rule
does not learn one band, one window or one number of channels.
"""

import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from benchmarks.accuracy.daily import ACTIVITIES, MORNING_S
from benchmarks.accuracy.subjects import SETS, Subject
from myoctl import Recording, Span, read_recording
from myoctl.model.file import FrozenModel
from myoctl.model.recipe import less_delay, load_recipe
from myoctl.recordings.recording import pick_channels
from myoctl.simulation.arm import GESTURES, MOVE_ABOUT, Arm, record_session
from myoctl.training.train import train

DAILY = ["everyday", "position", "stray"]  # of the same people
ALL_SETS = [*SETS, *DAILY, "turned", "days", "posture", "pairs", "combined", "fingers"]
SIMULATED = "simulated"  # a few arms, so that the demo and the tutorial behave; never a figure
LONG_HOLD_S = 25


@dataclass(frozen=True)
class Trial:
    role: str  # what it shows, such as "six sets" or "activity"
    variant: str  # "" for the benchmark itself, or how the signal or the recipe was changed
    model: FrozenModel
    recording: Recording


Change = Callable[[Recording], Recording]


def trials(subject: Subject) -> Iterator[Trial]:
    if subject.set == SIMULATED:
        yield from _simulated(int(subject.folder.name))
        return
    random = np.random.default_rng(zlib.crc32(f"{subject.set}/{subject.folder.name}".encode()))
    calibration = subject.recordings(
        "train-all" if subject.set in ("pairs", "combined") else "train"
    )
    paths = sorted((subject.folder / "test").glob("*.edf"))[:: 5 if subject.set == "posture" else 1]
    tests = [(_role(subject.set, path.stem), read_recording(path)) for path in paths]
    recipe = "default" if subject.set == "fingers" else None
    model = subject.train(recipe, None, calibration)
    yield from (Trial(role, "", model, test) for role, test in tests)
    if subject.set in ("posture", "fingers", "combined"):
        return

    channels, last = len(model.channels), tests[-1][1]
    some = tests if subject.set == "everyday" else tests[:: -max(len(tests) // 3, 1)][:3]
    some = [(role, _first(test, 250)) for role, test in some[: 1 if subject.set == "visits" else 9]]
    if subject.set != "turned":
        quick = subject.train(recipe, less_delay(), calibration)
        chosen = tests if subject.set in SETS and subject.set != "kaufmann" else some
        chosen = (
            chosen[::4]
            if subject.set == "kanoga"
            else chosen[:1]
            if subject.set == "visits"
            else chosen
        )
        yield from (Trial(role, "quick", quick, test) for role, test in chosen)
    if subject.set in ("pairs", "turned"):
        return

    picked = sorted(
        random.choice(channels, min(int(random.integers(3, 6)), channels - 1), replace=False)
    )
    changes: dict[str, tuple[str, Change]] = {
        "few": ("default", lambda r: pick_channels(r, picked))
    }
    if subject.set in ("visits", *DAILY):
        changes["envelope"] = "envelope", _envelope
    if subject.set not in DAILY[1:]:
        changes["uneven"] = model.metadata.recipe.name, lambda r: _uneven(r, random)
    for variant, (name, change) in changes.items():
        other = subject.train(name, None, [change(each) for each in calibration])
        yield from (Trial(role, variant, other, change(_first(test, 120))) for role, test in some)
    dead, turn = random.integers(channels), random.integers(1, channels)
    for role, test in some[:1] if subject.set != "everyday" else some[1::2]:
        yield Trial(
            role,
            "lost",
            model,
            _changed(_first(test, 120), lambda x: x * (np.arange(channels) != dead)),
        )
    if subject.set == "everyday":
        for role, test in some:
            yield Trial(
                role, "rolled", model, _changed(_first(test, 60), lambda x: np.roll(x, turn, 1))
            )
    if subject.set == "visits":
        for by in range(channels):
            morning = _changed(_first(tests[0][1], MORNING_S), lambda x, by=by: np.roll(x, by, 1))
            yield Trial("morning", "", model, morning)
    if subject.set in SETS:
        gestures = sorted({span.label for span in last.spans} - {"rest"})
        yield Trial(
            "long hold", "", model, _long_holds(last, random.permutation(gestures)[:2].tolist())
        )
        for label in [*random.permutation(gestures)[:3], *["rest"] * (model.rest is not None)]:
            kept = [replace(r, spans=[s for s in r.spans if s.label != label]) for r in calibration]
            without = subject.train(model.metadata.recipe.name, None, kept)
            yield Trial(
                "no rest" if label == "rest" else "left out", "", without, _around(last, label)
            )


def _simulated(seed: int) -> Iterator[Trial]:
    random, channels = np.random.default_rng(seed), [8, 8, 4, 8, 6, 12][seed]
    known = [*list(GESTURES)[: [3, 7, 2, 4, 3, 5][seed]], "rest"]
    calibration = record_session(Arm(channels, 500, seed=seed), known, 3, 2)
    for name in ("default", "armband", "responsive"):
        model = train([calibration], load_recipe(name)).model
        for day in (1, 2, 3):
            arm, spans = Arm(channels, 500, seed=seed, day=day), []
            blocks = [arm.read(0)]
            for cue in random.choice([*known * 3, *GESTURES, MOVE_ABOUT], 16).tolist():
                arm.perform(cue, random.uniform(0.35, 0.9))
                start, n = sum(map(len, blocks)), round(500 * random.choice([1, 1.5, 2, 6]))
                spans.append(Span(start + 50, start + n, cue if cue in known else "rest"))
                blocks.append(arm.read(n))
                arm.perform("rest")
                blocks.append(arm.read(random.choice([0, 300, 500])))
            yield Trial(
                SIMULATED, "", model, replace(calibration, samples=np.vstack(blocks), spans=spans)
            )


def _role(name: str, file: str) -> str:
    if name == "everyday":
        return "activity" if file in ACTIVITIES else file
    return "six sets" if name in SETS else "pairs" if name == "combined" else name


def _changed(recording: Recording, change: Callable[..., np.ndarray]) -> Recording:
    return replace(recording, samples=change(recording.samples))


def _first(recording: Recording, seconds: float) -> Recording:
    n = round(seconds * recording.rate)
    spans = [replace(s, stop=min(s.stop, n)) for s in recording.spans if s.start < n]
    return replace(recording, samples=recording.samples[:n], spans=spans)


def _uneven(recording: Recording, random: np.random.Generator) -> Recording:
    """As from an arm with poor control: the effort wavers, and each muscle's share in it too."""
    n, channels = recording.samples.shape
    knots = np.arange(0, n + recording.rate, 0.4 * recording.rate)
    logs = random.normal(0, 0.3, (len(knots), 1)) + random.normal(0, 0.2, (len(knots), channels))
    gains = np.exp([np.interp(np.arange(n), knots, column) for column in logs.T]).T
    return _changed(recording, lambda x: x.mean(0) + (x - x.mean(0)) * gains)


def _envelope(recording: Recording) -> Recording:
    """As a prosthesis's electrode gives it: rectified, and smoothed at 5 Hz."""
    smooth = signal.butter(1, 5, fs=recording.rate)
    return _changed(recording, lambda x: signal.lfilter(*smooth, np.abs(x - x.mean(0)), axis=0))


def _joined(recording: Recording, pieces: Sequence[tuple[int, int, list[Span]]]) -> Recording:
    spans, at = [], 0
    for start, stop, own in pieces:
        spans += [replace(s, start=s.start - start + at, stop=s.stop - start + at) for s in own]
        at += stop - start
    samples = np.vstack([recording.samples[start:stop] for start, stop, _ in pieces])
    return replace(recording, samples=samples, spans=spans)


def _long_holds(recording: Recording, labels: Sequence[str]) -> Recording:
    """After each class once, some gestures' repetitions end to end, as if never let go."""
    spans = list({span.label: span for span in recording.spans}.values())
    for label in labels:
        own = [span for span in recording.spans if span.label == label]
        each = np.mean([span.stop - span.start for span in own])
        spans += [own[k % len(own)] for k in range(round(LONG_HOLD_S * recording.rate / each))]
    return _joined(recording, [(span.start, span.stop, [span]) for span in spans])


def _around(recording: Recording, label: str) -> Recording:
    """After each other class once, that one's repetitions with what leads up to them."""
    others = {span.label: span for span in recording.spans if span.label != label}
    lead, longest = round(2 * recording.rate), round(6 * recording.rate)
    own = [
        replace(s, stop=min(s.stop, s.start + longest)) for s in recording.spans if s.label == label
    ]
    pieces: list[tuple[int, int, list[Span]]] = [
        (s.start, min(s.stop, s.start + lead), []) for s in others.values()
    ]
    return _joined(recording, [*pieces, *((max(s.start - lead, 0), s.stop, [s]) for s in own[:6])])
