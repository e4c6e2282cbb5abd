"""What the frozen model is compared with: LibEMG, and retraining on the test day. Both are slow,
so their results are cached under a digest of all that they depend on."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from scipy import signal

import myoctl
from benchmarks.common import CACHE, LIBEMG, Peer
from benchmarks.subjects import Subject, score_all, split_repetitions
from myoctl import Decoder, Recording
from myoctl.training.dataset import span_of_windows
from myoctl.training.framing import find_mains

LIBEMG_GROUPS = ["HTD", "TDAR", "LS4", "LS9", "TDPSD"]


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

    sources = [Path(__file__), Path(__file__).with_name("libemg_side.py")]
    recalls: dict[str, float] = cached(subject, sources, "libemg", compute)
    return recalls


def _labelled_windows(recording: Recording, mains: int) -> tuple[Any, Any]:
    """The usual causal 20-400 Hz band and notch, and the same windows as ours."""
    rate = recording.rate
    band = signal.butter(4, [20, min(400, 0.45 * rate)], "bandpass", fs=rate, output="sos")
    sos = np.vstack([band, np.concatenate(signal.iirnotch(mains, 30, rate))])
    filtered = signal.sosfilt(sos, (recording.samples - recording.samples[0]).T)
    window, step = round(rate / 4), round(rate / 10)
    ends = np.arange(window, len(recording.samples) + 1, step)
    spans = span_of_windows(recording, ends, window)
    windows = [filtered[:, end - window : end] for end in ends[spans >= 0]]
    return np.array(windows), np.array([recording.spans[span].label for span in spans[spans >= 0]])


def retrained_recall(subject: Subject, recipe: str | None) -> float:
    """Train on every other repetition of a test file and score the rest, both ways round.

    Kaufmann's files hold one repetition, so there it trains on the five files before.
    """

    def recall(training: list[Recording], test: Recording) -> float:
        model = subject.train(recipe, recordings=training)
        return score_all(Decoder(model, align=False), [test]).mean_recall

    def compute() -> float:
        training, tests = subject.recordings("train"), subject.recordings("test")
        if subject.set == "kaufmann":
            return fmean(recall((training + tests)[k : k + 5], t) for k, t in enumerate(tests))
        halves = [split_repetitions(each, lambda number: number % 2 == 0) for each in tests]
        return fmean(recall([a], b) for even, odd in halves for a, b in [(even, odd), (odd, even)])

    package = Path(myoctl.__file__).parent
    sources = [p for part in ("dsp", "model", "training") for p in (package / part).glob("*.py")]
    sources += [Path(__file__), *(package.parent / "models").glob("*.toml")]
    if recipe and Path(recipe).is_file():
        sources.append(Path(recipe))
    return float(cached(subject, sources, f"retrained {recipe}", compute))
