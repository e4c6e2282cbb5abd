"""Judging the signal of a relaxed arm, and each repetition."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from myoctl.base.arrays import Bools, Floats
from myoctl.calibration.plan import KEPT_SHARE
from myoctl.dsp import health
from myoctl.dsp.bookkeeping import bookkeeping
from myoctl.dsp.filters import Filter
from myoctl.dsp.windows import Framing

NOISY = 5.0  # times the noise of the median channel
LOUD_HUM = 20.0  # times the channel's own noise
CONTRACTION = 2.0  # times its relaxed level, on the channel that rises most
NOT_RELAXED = 4.0
CLIPPED_SHARE = 0.04  # of a hold's samples, at its extremes
REACTION_S, SETTLE_S = 0.3, 0.1
FULL_BAR = 30.0  # times the relaxed level
FROZEN = "the signal froze; check the device"
TENSE = "the arm was not relaxed; let it go slack"
NO_CONTRACTION = "no contraction was seen; use medium force, and hold it to the end"


@dataclass(frozen=True)
class BadChannel:
    channel: int  # from 0
    problem: str
    advice: str

    @property
    def fatal(self) -> bool:
        return self.problem not in ("noisy", "humming", "still")


class RawJudge:
    """Measures each hold of raw EMG against the relaxed arm."""

    def __init__(self, relaxed: Floats, framing: Framing) -> None:
        self._framing, self._relaxed = framing, np.maximum(levels(relaxed, framing), 1e-30)

    def fault_of(self, hold: Floats, is_rest: bool) -> str | None:
        return fault_of(hold, self._framing, self._relaxed, is_rest)

    def reaction(self, hold: Floats, is_rest: bool) -> int:
        return reaction(hold, self._framing, is_rest)

    def effort(self, recent: Floats) -> float:
        """From 0 at rest to 1, in logs, since amplifiers and arms differ a hundredfold."""
        ratio = levels(recent, self._framing).mean() / self._relaxed.mean()
        return float(np.clip(np.log(max(ratio, 1)) / np.log(FULL_BAR), 0, 1))


def filtered(samples: Floats, framing: Framing) -> Floats:
    """(n, channels) raw samples -> (channels, n), by the model's own filter."""
    raw = np.nan_to_num(samples.T, posinf=0, neginf=0).copy()
    design = Filter(
        np.array(framing.sos), len(raw), len(samples), framing.mains_hz / framing.rate_hz
    )
    return design.start(raw, np.ones(len(raw), dtype=bool))


def levels(samples: Floats, framing: Framing) -> Floats:
    """Each channel's RMS, as the median over tenths of a second, so a twitch does not count."""
    rms: Floats = np.median(_envelope(samples, framing, 0.1), axis=1)
    return rms


def check_relaxed(samples: Floats, framing: Framing) -> list[BadChannel]:
    noise, finite = levels(samples, framing), np.asarray(np.isfinite(samples).all(axis=0))
    still = np.ptp(np.nan_to_num(samples, posinf=0, neginf=0), axis=0) == 0
    alive = finite & ~still
    usual = float(np.median(noise[alive])) if alive.any() else 0.0
    hum, clipping = _hum(samples, framing), _clipping(samples)
    centres = np.nan_to_num(np.median(samples, axis=0))
    findings = []
    for channel in range(samples.shape[1]):
        others = np.abs(centres[alive]).max(initial=0) + 20 * usual
        if not finite[channel]:
            problem, advice = "not finite", "the device sends no numbers for it"
        elif clipping[channel] or (still[channel] and abs(centres[channel]) > others):
            problem, advice = "railed", "press its electrode on, and check the reference electrode"
        elif still[channel]:
            problem, advice = "flat", "check its lead, and that the channel is switched on"
        elif hum[channel] > LOUD_HUM * max(min(noise[channel], usual), 1e-30):
            problem, advice = "humming", "moisten the skin, and move away from mains cables"
        elif noise[channel] > NOISY * usual:
            problem, advice = "noisy", "reseat its electrode, and let that muscle go slack"
        else:
            continue
        findings.append(BadChannel(channel, problem, advice))
    return findings


def find_clocks(samples: Floats) -> list[BadChannel]:
    """Many a sketch prints millis() or a count first, and a model would learn the time of each cue.
    Others print fixed numbers, to hold a plot's scale."""
    problems = {"counter": "a clock or a counter", "constant": "a fixed number, as for a plot"}
    return [
        BadChannel(channel, problems[word], "have the board leave it out")
        for channel, word in sorted(bookkeeping(samples.T).items())
    ]


def fault_of(hold: Floats, framing: Framing, relaxed: Floats, is_rest: bool) -> str | None:
    """Why a hold cannot be used, if it cannot. `relaxed` is each channel's level at rest."""
    kept = hold[-round(KEPT_SHARE * len(hold)) :]
    stuck = ~np.isfinite(kept).all(axis=0) | (kept == kept[0]).all(axis=0)
    if stuck.any():
        return f"channel {stuck.argmax() + 1} dropped out; check its electrode"
    if _repeats(kept):
        return FROZEN
    if (clipping := _clipping(kept)).any():
        return f"channel {clipping.argmax() + 1} clipped; use less force"
    rise = levels(kept, framing) / relaxed
    if is_rest and np.median(rise) > NOT_RELAXED:
        return TENSE
    if not is_rest and rise.max() < CONTRACTION:
        return NO_CONTRACTION
    return None


def reaction(hold: Floats, framing: Framing, is_rest: bool) -> int:
    """How many samples at the start of a hold come before the wearer has taken it up."""
    tick_s, rate = 0.05, framing.rate_hz
    effort = _envelope(hold, framing, tick_s).mean(axis=0)
    typical = np.median(effort[len(effort) // 2 :])
    arrived = effort <= 1.5 * typical if is_rest else effort >= 0.6 * typical
    seconds = max(int(arrived.argmax()) * tick_s + SETTLE_S, REACTION_S)
    return min(round(seconds * rate), int((1 - KEPT_SHARE) * len(hold)))


def _envelope(samples: Floats, framing: Framing, tick_s: float) -> Floats:
    clean, size = filtered(samples, framing), max(round(tick_s * framing.rate_hz), 1)
    ticks = clean[:, : clean.shape[1] // size * size].reshape(len(clean), -1, size)
    rms: Floats = np.sqrt((ticks**2).mean(axis=2))
    return rms


def _clipping(samples: Floats) -> Bools:
    """Many samples at the extremes of a range that spans many steps of the ADC."""
    at_extremes = health.raw_statistics(samples.T.copy())[:, health.AT_EXTREMES]
    with np.errstate(invalid="ignore"):
        steps = np.diff(np.sort(samples, axis=0), axis=0)
        counts = np.ptp(samples, axis=0) / np.where(steps > 0, steps, np.inf).min(axis=0)
    wide = (counts > health.QUIET_COUNTS) | (at_extremes == len(samples)) & (counts > 0)
    clipping: Bools = wide & (at_extremes > max(CLIPPED_SHARE * len(samples), 8))
    return clipping


def _repeats(samples: Floats) -> bool:
    """Do stretches of 32 rows come again, exactly?"""
    rows = health.row_digests(samples)
    stretches = sliding_window_view(rows, min(32, len(rows)))
    return len(np.unique(stretches, axis=0)) < 0.9 * len(stretches)


def _hum(samples: Floats, framing: Framing) -> Floats:
    """Each channel's RMS at the mains frequency."""
    finite = np.nan_to_num(samples, posinf=0, neginf=0)
    frequencies, power = signal.periodogram(
        finite, framing.rate_hz, "flattop", scaling="spectrum", axis=0
    )
    near = (np.abs(frequencies - framing.mains_hz) < 1) & (framing.mains_hz > 0)
    rms: Floats = np.sqrt(power[near].max(axis=0, initial=0))
    return rms
