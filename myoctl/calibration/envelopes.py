"""Judging an envelope, which may rest flat on its floor and saturate in use, and be healthy."""

import numpy as np

from myoctl.base.arrays import Floats
from myoctl.calibration import checks
from myoctl.calibration.plan import KEPT_SHARE
from myoctl.dsp.windows import Framing
from myoctl.recordings.recording import Recording, Span
from myoctl.training.choice import is_envelope

CONTRACTION = 4.0  # times its relaxed ripple, on the channel that rises most
NOT_RELAXED = 0.5  # of the rise in a usual gesture


def shows_in_hold(relaxed: Floats, hold: Floats, rate: float) -> bool:
    n, names = len(relaxed), [str(k) for k in range(relaxed.shape[1])]
    spans = [Span(0, n, "relaxed"), Span(n, n + len(hold), "held")]
    both = Recording(samples=np.vstack([relaxed, hold]), rate=rate, channels=names, spans=spans)
    return is_envelope([both])


def check_relaxed(relaxed: Floats) -> list[checks.BadChannel]:
    findings = []
    for channel, column in enumerate(relaxed.T):
        if not np.isfinite(column).all():
            problem, advice = "not finite", "the device sends no numbers for it"
        elif np.ptp(column) == 0:
            problem, advice = "still", "an envelope may be, but see that it rises in a gesture"
        else:
            continue
        findings.append(checks.BadChannel(channel, problem, advice))
    return findings


class EnvelopeJudge:
    """Measures each hold from the relaxed level, so that an offset does not matter."""

    def __init__(self, relaxed: Floats, rate: float) -> None:
        self._floor, self._ripple = np.median(relaxed, axis=0), relaxed.std(axis=0)
        self._unfiltered = Framing(rate, 1, 1, (0, rate / 2), 0, [])
        self._gestures: list[float] = []  # the rise in each

    def fault_of(self, hold: Floats, is_rest: bool) -> str | None:
        kept = hold[-round(KEPT_SHARE * len(hold)) :]
        if (lost := ~np.isfinite(kept).all(axis=0)).any():
            return f"channel {lost.argmax() + 1} dropped out; check its electrode"
        rise = self._rise(kept)
        if is_rest:
            tense = rise.mean() > NOT_RELAXED * np.median(self._gestures or [np.inf])
            return checks.TENSE if tense else None
        if not (rise > CONTRACTION * self._ripple).any():
            return checks.NO_CONTRACTION
        if not np.ptp(kept, axis=0).any():
            return checks.FROZEN
        self._gestures.append(float(rise.mean()))
        return None

    def reaction(self, hold: Floats, is_rest: bool) -> int:
        return checks.reaction(hold - self._floor, self._unfiltered, is_rest)

    def effort(self, recent: Floats) -> float:
        full = max([30 * float(self._ripple.mean()), *(1.5 * g for g in self._gestures), 1e-30])
        return min(float(np.nan_to_num(self._rise(recent).mean())) / full, 1.0)

    def _rise(self, samples: Floats) -> Floats:
        rise: Floats = np.maximum(np.median(samples, axis=0) - self._floor, 0)
        return rise
