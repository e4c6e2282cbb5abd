"""What the frozen model is compared with: LibEMG, and retraining on the test day. Both are slow,
so their results are cached under a digest of all that they depend on."""

import hashlib
import json
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from statistics import fmean, median
from typing import Any

import numpy as np
from scipy import signal

import myoctl
from benchmarks.accuracy.subjects import Subject, score_all, split_repetitions
from benchmarks.common import CACHE, LIBEMG, LIBEMG_SIDE, Peer
from myoctl import Decision, Recording
from myoctl.decoding.decoder import StreamDecoder
from myoctl.scoring import attempts
from myoctl.scoring.evaluation import Score
from myoctl.training.dataset import span_of_windows
from myoctl.training.filter_design import find_mains

LIBEMG_GROUPS = ["HTD", "TDAR", "LS4", "LS9", "TDPSD"]
# Its LDA is very sure of itself, so the thresholds have to come very near to 1.
LIBEMG_REJECTIONS = [0.0, 0.9, 0.99, 0.9999, 0.999999, 0.999999999, 0.999999999999]
LIBEMG_VOTES = [1, 3, 5, 9, 15]


def cached(subject: Subject, inputs: list[Path], key: str, compute: Callable[[], Any]) -> Any:
    digest = hashlib.sha256(key.encode())
    for path in sorted([*inputs, *subject.folder.rglob("*.edf")]):
        digest.update(path.read_bytes())
    entry = CACHE / "results" / f"{digest.hexdigest()}.json"
    if not entry.exists():
        entry.parent.mkdir(parents=True, exist_ok=True)
        entry.write_text(json.dumps(compute()))
    return json.loads(entry.read_text())


def libemg_recalls(subject: Subject) -> dict[str, float]:
    """Mean recall of LibEMG's LDA with each of its feature groups."""

    def compute() -> Any:
        training, tests = subject.recordings("train"), subject.recordings("test")
        mains = find_mains([each.samples for each in training], training[0].rate) or 50
        parts = [_labelled_windows(each, mains) for each in training + tests]
        with Peer(LIBEMG) as libemg:
            return libemg.call(
                "mean_recalls",
                groups=LIBEMG_GROUPS,
                windows=np.concatenate([windows for windows, _ in parts]),
                labels=np.concatenate([labels for _, labels in parts]),
                files=np.repeat(np.arange(len(parts)) - len(training), [len(y) for _, y in parts]),
            )

    sources = [Path(__file__), LIBEMG_SIDE]
    recalls: dict[str, float] = cached(subject, sources, "libemg", compute)
    return recalls


def attempt_figures(score: Score) -> list[float | None]:
    return [score.clean_attempts, score.spoiled_attempts, score.cue_to_motion_ms]


def libemg_attempts(subject: Subject, group: str) -> dict[str, list[float | None]]:
    """The `attempt_figures` of LibEMG's LDA, under keys such as "with 5 0.9": with or without its
    speed control, the length of its majority vote, and its rejection threshold."""

    def compute() -> dict[str, list[float | None]]:
        tests = subject.recordings("test")
        reply, ends, files = _commands(subject, tests, group, LIBEMG_REJECTIONS, LIBEMG_VOTES)
        samples, moves, figures = np.concatenate(ends), np.array(reply["moves"]), {}
        for setting, decided in reply["decided"].items():
            labels = np.array([*reply["classes"], "rest"])[decided]  # a rejection is -1
            fast = moves[np.arange(len(moves)), decided]
            for control, moving in [("with", fast), ("without", True)]:
                moved = moving & (labels != "rest")
                motions = [
                    zip(samples[own].tolist(), labels[own].tolist(), strict=True)
                    for own in (moved & (files == file) for file in range(len(tests)))
                ]
                figures[f"{control} {setting}"] = _judge(tests, motions)
        return figures

    sources = [Path(__file__), LIBEMG_SIDE, Path(attempts.__file__)]
    found: dict[str, list[float | None]] = cached(subject, sources, f"attempts {group}", compute)
    return found


def libemg_everyday(subject: Subject, tests: list[Recording]) -> dict[str, tuple[float, float]]:
    """False starts a minute in all but the last of the tests, and the share delivered in that one.

    By the length of vote and the rejection threshold, with Hudgins's features and speed control.
    """
    reply, ends, files = _commands(subject, tests, "HTD", LIBEMG_REJECTIONS[1:], LIBEMG_VOTES[:3])
    spans = span_of_windows(tests[-1], ends[-1], int(ends[-1][0]))  # the first ends at its length
    cued = np.array([*(span.label for span in tests[-1].spans), "rest"])[spans]
    moves, last, figures = np.array(reply["moves"]), files == len(tests) - 1, {}
    for setting, decided in reply["decided"].items():
        labels = np.array([*reply["classes"], "rest"])[decided]  # a rejection is -1
        moved = moves[np.arange(len(moves)), decided] & (labels != "rest")
        starts = moved & ~(np.roll(moved, 1) & (np.diff(files, prepend=-1) == 0))
        delivered = (moved[last] & (labels[last] == cued))[cued != "rest"].mean()
        title = "vote of {}, rejection at {}".format(*setting.split())
        figures[title] = 600 * float(starts[~last].mean()), float(delivered)
    return figures


def _commands(
    subject: Subject, tests: list[Recording], group: str, rejections: list[float], votes: list[int]
) -> tuple[Any, Any, Any]:
    """LibEMG's reply for the tests; the ends of each test's windows; and each window's test."""
    training = subject.recordings("train")
    mains = find_mains([each.samples for each in training], training[0].rate) or 50
    known = [_labelled_windows(each, mains) for each in training]
    windows, ends = zip(*(_windows(each, mains) for each in tests), strict=True)
    files = np.repeat(np.arange(len(tests)), [len(each) for each in ends])
    with Peer(LIBEMG) as libemg:
        reply = libemg.call(
            "commands",
            group=group,
            training=np.concatenate([each for each, _ in known]),
            labels=np.concatenate([labels for _, labels in known]),
            windows=np.concatenate(windows),
            files=files,
            rejections=rejections,
            votes=votes,
        )
    return reply, ends, files


def _judge(
    tests: list[Recording], motions: Sequence[Iterable[tuple[int, str]]]
) -> list[float | None]:
    """From the sample and class of each decision that moves the limb, file by file."""
    files = []
    for test, own in zip(tests, motions, strict=True):
        decisions = [Decision(sample=at, state="ok", label=label, speed=1) for at, label in own]
        files.append(attempts.judge_attempts(test, {"rest"}, decisions, step_s=0.1))
    delays = [a.cue_to_motion_ms for each in files for a in each if a.cue_to_motion_ms is not None]
    return [
        fmean(fmean(attempt.clean for attempt in each) for each in files),
        fmean(fmean(attempt.spoiled for attempt in each) for each in files),
        median(delays) if delays else None,
    ]


def _labelled_windows(recording: Recording, mains: int) -> tuple[Any, Any]:
    windows, ends = _windows(recording, mains)
    spans = span_of_windows(recording, ends, windows.shape[-1])
    return windows[spans >= 0], np.array([recording.spans[s].label for s in spans[spans >= 0]])


def _windows(recording: Recording, mains: int) -> tuple[Any, Any]:
    """The usual causal 20-400 Hz band and notch, and the same windows as ours, with their ends."""
    rate = recording.rate
    band = signal.butter(4, [20, min(400, 0.45 * rate)], "bandpass", fs=rate, output="sos")
    sos = np.vstack([band, np.concatenate(signal.iirnotch(mains, 30, rate))])
    filtered = signal.sosfilt(sos, (recording.samples - recording.samples[0]).T)
    window, step = round(rate / 4), round(rate / 10)
    ends = np.arange(window, len(recording.samples) + 1, step)
    return np.array([filtered[:, end - window : end] for end in ends]), ends


def retrained_recall(subject: Subject, recipe: str | None) -> float:
    """Train on every other repetition of a test file and score the rest, both ways round.

    Kaufmann's files hold one repetition, so there it trains on the five files before.
    """

    def recall(training: list[Recording], test: Recording) -> float:
        model = subject.train(recipe or subject.recipe, recordings=training)
        return score_all(StreamDecoder(model, align=False), [test]).mean_recall

    def compute() -> float:
        training, tests = subject.recordings("train"), subject.recordings("test")
        if subject.set == "kaufmann":
            return fmean(recall((training + tests)[k : k + 5], t) for k, t in enumerate(tests))
        halves = [split_repetitions(each, lambda number: number % 2 == 0) for each in tests]
        return fmean(recall([a], b) for even, odd in halves for a, b in [(even, odd), (odd, even)])

    package = Path(myoctl.__file__).parent
    sources = [
        p for part in ("dsp", "methods", "model", "training") for p in (package / part).glob("*.py")
    ]
    sources += [Path(__file__), *(package.parent / "models").glob("*.toml")]
    if recipe and Path(recipe).is_file():
        sources.append(Path(recipe))
    return float(cached(subject, sources, f"retrained {recipe}", compute))
