"""Measuring each channel's signal in one recording."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.model.file import FrozenModel
from myoctl.recordings.recording import Recording, stretches
from myoctl.training.filter_design import hum_prominence

HUM_S = 30  # of signal is plenty to see hum in


@dataclass(frozen=True)
class Quality:
    """One entry a channel; NaN where it could not be measured."""

    noise: Floats  # RMS at rest, or in the quietest class if rest was not cued
    snr_db: Floats  # the strongest class over the noise
    hum_db: Floats  # the mains frequency over those nearby, before the notch; 0 for no hum
    rested: bool


def measure_quality(
    model: FrozenModel, recording: Recording, rms: Floats, cued: Sequence[str | None]
) -> Quality:
    """`rms` is (windows, channels), filtered, and NaN where the channel was bad."""
    levels = {
        name: known_median(rms[[cue == name for cue in cued]]) for name in set(filter(None, cued))
    }
    rest = levels.pop(model.rest or "rest", None)
    motions = np.array([*levels.values(), np.full(rms.shape[1], np.nan)])
    noise = np.fmin.reduce(motions) if rest is None else rest
    return Quality(
        noise=noise,
        snr_db=2 * _decibels(np.fmax.reduce(motions) / np.where(noise > 0, noise, np.nan)),
        hum_db=np.maximum(_decibels(_hum(model, recording)), 0),
        rested=rest is not None,
    )


def known_median(rows: Floats) -> Floats:
    """Each column's median without its NaNs. Unlike `nanmedian`, silent if there is no other."""
    known = [column[~np.isnan(column)] for column in rows.T]
    return np.array([np.median(column) if len(column) else np.nan for column in known])


def _hum(model: FrozenModel, recording: Recording) -> Floats:
    samples = max(stretches(recording), key=len)[: round(HUM_S * recording.rate)]
    # Both, since the recording may come from another country than the model.
    return np.maximum(*(hum_prominence(samples, model.rate, hz) for hz in (50, 60)))


def _decibels(power: Floats) -> Floats:
    return 10 * np.log10(np.where(power > 0, power, np.nan))
