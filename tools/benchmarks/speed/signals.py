"""Real EMG of any width and rate, for timing. Its channels are from different days."""

import logging
from typing import Any

import numpy as np
from scipy.signal import resample_poly

from benchmarks.common import data_folder
from myoctl import Recording, Span, read_recording
from myoctl.base.arrays import Floats
from myoctl.model.file import FrozenModel
from myoctl.model.recipe import amend, load_recipe
from myoctl.training.train import train

RATE = 2000
HOLD_S = 3


def real_emg(channels: int, first_session: int, rate: int = RATE) -> Recording:
    """Kaufmann's four-channel sessions side by side, gesture by gesture."""
    paths = sorted((data_folder() / "kaufmann/s1/test").glob("*.edf"))
    columns, hold = [], HOLD_S * rate
    for path in paths[first_session : first_session + -(-channels // 4)]:
        session = read_recording(path)
        spans = sorted(session.spans, key=lambda span: span.label)
        in_order = np.concatenate([session.samples[span.start : span.stop] for span in spans])
        columns.append(resample_poly(in_order, rate, round(session.rate)))
    return Recording(
        samples=np.ascontiguousarray(np.hstack(columns)[:, :channels]),
        rate=rate,
        channels=[f"EMG {number + 1}" for number in range(channels)],
        spans=[Span(k * hold, (k + 1) * hold, span.label) for k, span in enumerate(spans)],
    )


def model_and_samples(
    recipe: str, channels: int, rate: int = RATE, **changes: Any
) -> tuple[FrozenModel, Floats]:
    """The samples are those trained on, so that the decoder takes its longest path: a motion."""
    logging.disable(logging.WARNING)
    recording = real_emg(channels, 0, rate)
    chosen = amend(load_recipe(recipe), changes, "the benchmark")
    return train([recording], chosen).model, recording.samples
