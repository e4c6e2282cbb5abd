"""Designing the filter and the windows for one rate."""

import logging
from collections.abc import Callable, Sequence

import numpy as np
from scipy import signal

from myoctl.base.arrays import Floats
from myoctl.base.errors import InputError
from myoctl.base.wording import Option, Remedy
from myoctl.dsp.windows import Framing
from myoctl.model.recipe import FilterSettings, Recipe

log = logging.getLogger(__name__)
HIGHEST_EDGE = 0.45  # of the rate
NOTCH_Q = 30
MIN_WINDOW = 8  # samples
HUM_PROMINENCE = 3.0  # power over that of the frequencies nearby


def hum_prominence(samples: Floats, rate: float, mains_hz: float) -> Floats:
    """Each channel's power at the mains frequency, over its median power within 8 Hz."""
    if mains_hz + 2 >= rate / 2 or len(samples) < rate:
        return np.zeros(samples.shape[1])
    usable = np.where(np.abs(samples) < 1e30, samples, 0)
    frequencies, power = signal.welch(usable, rate, nperseg=round(rate), axis=0, average="median")
    distance = np.abs(frequencies - mains_hz)
    nearby = np.median(power[distance <= 8], axis=0)
    prominence: Floats = power[distance <= 0.6].max(axis=0) / np.where(nearby > 0, nearby, np.inf)
    return prominence


def find_mains(signals: Sequence[Floats], rate: float) -> int | None:
    """50 or 60, whichever hums more; None if neither does."""
    hum = {hz: max(hum_prominence(x, rate, hz).max() for x in signals) for hz in (50, 60)}
    chance = 20 * rate / max(map(len, signals))  # in a few seconds, noise has high peaks too
    loudest = max(hum, key=lambda hz: hum[hz])
    return loudest if hum[loudest] >= HUM_PROMINENCE + chance else None


def design_framing(
    recipe: Recipe, rate: float, signals: Sequence[Floats], quietly: bool = False
) -> Framing:
    say = _ignore if quietly else log.log
    window = round(recipe.window.length_ms * rate / 1000)
    step = round(recipe.window.step_ms * rate / 1000)
    if window < MIN_WINDOW or step < 1:
        raise InputError(
            f"At {rate:g} Hz, windows of {recipe.window.length_ms:g} ms every "
            f"{recipe.window.step_ms:g} ms are {window} samples every {step}."
            + Remedy(
                f"Lengthen them to at least {MIN_WINDOW} every 1, with "
                + Option("window-ms")
                + " and "
                + Option("step-ms")
            )
        )
    low, high = recipe.filter.low_hz, recipe.filter.high_hz
    if low >= HIGHEST_EDGE * rate:
        raise InputError(
            f"A rate of {rate:g} Hz carries nothing above the filter's lower edge, {low:g} Hz. "
            "Lower filter.low_hz in the recipe."
        )
    if high > HIGHEST_EDGE * rate:
        # A low-pass this near the rate's own limit would remove little but signal, and ring.
        say(
            # Only an edge that somebody chose is worth a word.
            logging.DEBUG if high == FilterSettings().high_hz else logging.WARNING,
            "At %g Hz the band's upper edge is lowered from %g Hz to half the rate, %g Hz."
            if high >= rate / 2
            else "At %g Hz a low-pass at %g Hz would ring, so the band runs to %g Hz.",
            rate,
            high,
            rate / 2,
        )
        high = 0
    sections = []
    if low or high:
        kind = "bandpass" if low and high else "highpass" if low else "lowpass"
        edges = [low, high] if low and high else low or high
        sections += signal.butter(recipe.filter.order, edges, kind, fs=rate, output="sos").tolist()
    mains = _choose_mains(recipe.filter.mains_hz, rate, signals, say)
    if mains:
        sections.append(np.concatenate(signal.iirnotch(mains, NOTCH_Q, rate)).tolist())
    return Framing(rate, window, step, (low, high or rate / 2), mains, sections)


def _choose_mains(
    setting: int | str, rate: float, signals: Sequence[Floats], say: Callable[..., None]
) -> int:
    found = setting if isinstance(setting, int) else find_mains(signals, rate)
    mains = 50 if found is None else found
    if mains >= 0.49 * rate:
        say(logging.WARNING, "%g Hz cannot carry %d Hz hum, so there is no notch.", rate, mains)
        return 0
    if found is None:
        remedy = Remedy(Option("mains", 60) + " moves it")
        say(logging.INFO, "No mains hum stands out, so the notch is at 50 Hz." + remedy)
    return mains


def _ignore(*_: object) -> None:
    pass
