"""Gait as Lashgari and Demircan study it: envelopes, cut into strides of one length.

Each step looks at the whole record, future included, so none of this can run live.
"""

from itertools import pairwise

import numpy as np
from scipy import signal

from myoctl.base.arrays import Floats, Ints
from myoctl.base.errors import InputError
from myoctl.dsp.features import Extractor, Levels
from myoctl.dsp.windows import Framing
from myoctl.model.recipe import Recipe
from myoctl.recordings.recording import Recording

SMOOTHING_HZ = 24.0
STRIDE_POINTS = 500
LONGEST_STRIDE_S = 2.0


def envelope(samples: Floats, rate: float, high_pass_hz: float, order: int) -> Floats:
    """High-pass, rectify and low-pass, with zero phase; then scale each channel to [0, 1].

    (n, channels) -> the same. A high-pass of 0 is for input that is an envelope already.
    """
    if high_pass_hz:
        sections = signal.butter(order, high_pass_hz, "highpass", fs=rate, output="sos")
        samples = signal.sosfiltfilt(sections, samples, axis=0)
    sections = signal.butter(order, SMOOTHING_HZ, fs=rate, output="sos")
    smooth = signal.sosfiltfilt(sections, np.abs(samples), axis=0)
    extent = np.ptp(smooth, axis=0)
    scaled: Floats = (smooth - smooth.min(axis=0)) / np.where(extent > 0, extent, 1)
    return scaled


def ampd(x: Floats, largest_scale: int | None = None) -> Ints:
    """The peaks of a nearly periodic (n,) signal, by Scholkmann, Boss and Wolf (2012).

    Without its linear trend, x_i is marked at scale k if it exceeds both x_{i-k} and x_{i+k}.
    With L the scale of most marks, about half a period, a peak is marked at every k <= L.
    So plateaus are missed, as are peaks within L of an end. Time is O(n largest_scale).
    """
    scales = min((len(x) - 1) // 2, largest_scale or len(x))
    if scales < 1 or np.ptp(x) == 0:
        return np.empty(0, dtype=np.intp)
    x = signal.detrend(x)
    unbroken = np.zeros(len(x), dtype=np.intp)  # marked at every scale up to this one
    counts = []
    for k in range(1, scales + 1):
        marked = (x[k:-k] > x[: -2 * k]) & (x[k:-k] > x[2 * k :])
        unbroken[k:-k] += marked & (unbroken[k:-k] == k - 1)
        counts.append(marked.sum())
    return np.flatnonzero(unbroken > np.argmax(counts))


def stride_bounds(one_envelope: Floats, rate: float) -> Ints:
    """The samples at which strides begin and end: the peaks of a muscle with one burst a stride."""
    return ampd(one_envelope, round(LONGEST_STRIDE_S / 2 * rate))


def time_normalise(envelopes: Floats, bounds: Ints, points: int = STRIDE_POINTS) -> Floats:
    """Interpolate each stride linearly. (n, channels) -> (strides, channels, points)."""
    samples = np.arange(len(envelopes))
    strides = [
        [np.interp(np.linspace(start, stop, points), samples, column) for column in envelopes.T]
        for start, stop in pairwise(bounds)
    ]
    return np.array(strides).reshape(-1, envelopes.shape[1], points)


def stride_features(strides: Floats, names: list[str]) -> Floats:
    """Each stride's points, then the named features of them, with frequency in cycles a stride.

    (strides, channels, points) -> (strides, channels, points + features).
    """
    points = strides.shape[2]
    framing = Framing(points, points, points, (0, points / 2), 0, [])
    extract = Extractor(names, framing, Levels(thresholds=[0.0], floors=[1e-6]))
    curves = strides.reshape(-1, points)
    extra = np.array([extract(curve[None] - curve.mean())[0] for curve in curves])
    return np.concatenate([strides, extra.reshape(*strides.shape[:2], -1)], axis=2)


def stride_rows(recording: Recording, recipe: Recipe, reference: int = 0) -> Floats:
    """(strides, channels, features) of a trial, cut at the peaks of its `reference` channel."""
    _check_trial(recording, recipe)
    envelopes = envelope(
        recording.samples, recording.rate, recipe.filter.low_hz, recipe.filter.order
    )
    bounds = stride_bounds(envelopes[:, reference], recording.rate)
    if len(bounds) < 2:
        raise InputError(
            f"{recording.name} shows no whole stride in {recording.channels[reference]!r}. "
            "Record more strides, or find them in a muscle with one clear burst a stride."
        )
    return stride_features(time_normalise(envelopes, bounds), recipe.features.names)


def _check_trial(recording: Recording, recipe: Recipe) -> None:
    if recording.gaps or not np.isfinite(recording.samples).all():
        raise InputError(f"{recording.name} has missing samples. Give an unbroken trial.")
    if recording.rate <= 2 * (edge := max(SMOOTHING_HZ, recipe.filter.low_hz)):
        raise InputError(
            f"{recording.name} is sampled at {recording.rate:g} Hz, too slowly for a filter at "
            f"{edge:g} Hz. Record at more than twice that."
        )
    if recording.seconds < 1.5:
        raise InputError(f"{recording.name} lasts {recording.seconds:g} s. Record more strides.")
