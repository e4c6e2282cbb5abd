"""Runs in LibEMG's environment, and answers `common.LibEMG.call`."""

import json
import sys
import time
import warnings
from typing import Any

import numpy as np

REPLIES, sys.stdout = sys.stdout, sys.stderr  # LibEMG prints as it loads
warnings.simplefilter("ignore")

from libemg.emg_predictor import EMGClassifier  # noqa: E402
from libemg.feature_extractor import FeatureExtractor  # noqa: E402


def fit(features: Any, labels: Any) -> Any:
    classifier = EMGClassifier("LDA")
    classifier.fit({"training_features": features, "training_labels": labels})
    return classifier


def step_seconds(names: Any, rate: Any, training: Any, labels: Any, windows: Any) -> list[float]:
    """The time of features and LDA for each window, taken one at a time as they are live."""
    extractor, names = FeatureExtractor(), names.tolist()
    options = {"AR_order": 6, "SAMPEN_tolerance": 0.2, "MNF_fs": int(rate), "MDF_fs": int(rate)}
    classifier = fit(extractor.extract_features(names, training, options), labels)
    seconds = []
    for window in windows:
        start = time.perf_counter()
        classifier.run(extractor.extract_features(names, window[None], options))
        seconds.append(time.perf_counter() - start)
    return seconds


for request in sys.stdin:
    function, path = json.loads(request)
    answer = {"step_seconds": step_seconds}[function](**np.load(path))
    print(json.dumps(answer), file=REPLIES, flush=True)
