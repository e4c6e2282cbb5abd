"""Runs in LibEMG's environment, and answers `common.Peer.call`."""

import time
from functools import cache, partial
from itertools import product
from types import SimpleNamespace
from typing import Any

import numpy as np
from libemg import emg_predictor
from libemg.emg_predictor import EMGClassifier
from libemg.feature_extractor import FeatureExtractor
from scipy import stats

PREPARED: list[Any] = []


def fit(features: Any, labels: Any) -> Any:
    classifier = EMGClassifier("LDA")
    classifier.fit({"training_features": features, "training_labels": labels})
    return classifier


def prepare(names: Any, rate: Any, training: Any, labels: Any) -> None:
    extractor, names = FeatureExtractor(), names.tolist()
    options = {"AR_order": 6, "SAMPEN_tolerance": 0.2, "MNF_fs": int(rate), "MDF_fs": int(rate)}
    classifier = fit(extractor.extract_features(names, training, options), labels)
    PREPARED[:] = extractor, names, options, classifier


def step_seconds(windows: Any) -> list[float]:
    """The CPU time of features and LDA for each window, taken one at a time as they are live."""
    extractor, names, options, classifier = PREPARED
    seconds = []
    for window in windows:
        start = time.thread_time()
        classifier.run(extractor.extract_features(names, window[None], options))
        seconds.append(time.thread_time() - start)
    return seconds


def mean_recalls(groups: Any, windows: Any, labels: Any, files: Any) -> dict[str, float]:
    """For each feature group, the mean over the test files. Training files are numbered below 0."""
    extractor, classes = FeatureExtractor(), np.unique(labels, return_inverse=True)[1]
    training, recalls = files < 0, {}
    known, known_classes = np.unique(classes[training], return_inverse=True)
    # Its WAMP threshold is a constant that suits volts, so give it one that suits these data.
    options = {"WAMP_threshold": float(np.median(np.abs(np.diff(windows[training]))))}
    for group in groups.tolist():
        names = extractor.get_feature_groups()[group]
        features = extractor.extract_features(names, windows, options, fix_feature_errors=True)
        classifier = fit(
            {name: values[training] for name, values in features.items()}, known_classes
        )
        right = known[classifier.run(features)[0]] == classes
        by_file = [
            np.mean(
                [
                    right[(files == file) & (classes == c)].mean()
                    for c in set(classes[files == file])
                ]
            )
            for file in range(files.max() + 1)
        ]
        recalls[group] = float(np.mean(by_file))
    return recalls


def commands(
    group: Any, training: Any, labels: Any, windows: Any, files: Any, rejections: Any, votes: Any
) -> dict[str, Any]:
    """Every window's class, or -1, under each vote and rejection threshold; and for each window,
    the classes to which its speed control gives a speed above 0."""
    extractor = FeatureExtractor()
    names = extractor.get_feature_groups()[str(group)]
    options = {"WAMP_threshold": float(np.median(np.abs(np.diff(training))))}
    extract = partial(extractor.extract_features, feature_dic=options, fix_feature_errors=True)
    classes, numbers = np.unique(labels, return_inverse=True)
    classifier = fit(extract(names, training), numbers)
    classifier.add_velocity(training, numbers)
    tests = [extract(names, windows[files == file]) for file in np.unique(files)]
    # Its vote calls SciPy's mode for every window, which is slow, and few windows differ.
    mode = cache(lambda votes: stats.mode(votes, keepdims=False))
    emg_predictor.stats = SimpleNamespace(mode=lambda votes, keepdims: mode(tuple(votes.tolist())))
    decided = {}
    for length, threshold in product(votes.tolist(), rejections.tolist()):
        classifier.add_rejection(threshold)
        classifier.add_majority_vote(length)
        runs = [classifier.run(features)[0] for features in tests]
        decided[f"{length} {threshold}"] = np.concatenate(runs).tolist()
    moves = [
        [float(classifier._get_velocity({"emg": window[None]}, c)) > 0 for c in range(len(classes))]  # noqa: SLF001
        for window in windows
    ]
    return {"classes": classes.tolist(), "decided": decided, "moves": moves}
