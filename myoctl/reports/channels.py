"""The table of signal quality."""

import math
from collections.abc import Sequence

import numpy as np

from myoctl.messages.faults import FAULTS
from myoctl.model.file import FrozenModel
from myoctl.reports.markup import Markup, caption, percent, table, tag
from myoctl.reports.quality import Quality, known_median
from myoctl.reports.troubles import Troubles

NOISY = 5.0  # times the noise of the median channel
WEAK_DB, HUMMING_DB = 6.0, 40.0
OFTEN_BAD = 0.01  # of a recording's windows


def channel_table(
    model: FrozenModel, qualities: Sequence[Quality], troubles: Sequence[Troubles]
) -> list[Markup]:
    # A quiet gesture is not noise, so recordings with no rest count only if none has any.
    rested = [each for each in qualities if each.rested]
    noise = known_median(np.array([each.noise for each in rested or qualities]))
    snr = known_median(np.array([each.snr_db for each in rested or qualities]))
    hum = known_median(np.array([each.hum_db for each in qualities]))
    bad = np.mean([each.bad for each in troubles], axis=0)
    usual = known_median(noise[:, None])[0]
    rows = []
    for channel, name in enumerate(model.channels):
        checks = {
            **dict.fromkeys(_named(troubles, channel + 1), True),
            "noisy": rested and noise[channel] > NOISY * usual,
            "weak": rested and snr[channel] < WEAK_DB,
            "humming": hum[channel] > HUMMING_DB,
        }
        found = ", ".join(problem for problem, present in checks.items() if present)
        rows.append(
            [
                f"{channel + 1}: {name}",
                _amplitude(noise[channel]),
                _decibels(snr[channel]),
                _decibels(hum[channel]),
                percent(bad[channel]),
                tag("td", found or "none", class_="words fault" if found else "words"),
            ]
        )
    unit = {"uV": "µV", "": "as stored"}.get(model.unit, model.unit)
    low, ratio = ("noise", "signal to noise") if rested else ("quietest", "strongest to quietest")
    header = ["channel", f"{low} ({unit})", f"{ratio} (dB)", "hum (dB)", "bad windows", "faults"]
    explanation = caption(
        "Noise is the filtered RMS at rest, and signal is that of the channel's strongest class."
        if rested
        else "No rest was cued, so noise is unknown; the quietest class's filtered RMS stands in.",
        "Hum is how far 50 or 60 Hz stands above the frequencies nearby, before the notch.",
        "Levels are medians over the recordings." if len(qualities) > 1 else "",
    )
    return [explanation, table(header, rows, "remarks")]


def _named(troubles: Sequence[Troubles], channel: int) -> list[str]:
    """What the decoder often said of this channel, counted from 1."""
    named = []
    for word, wording in FAULTS.items():
        count = sum(each.named[word, channel] >= OFTEN_BAD * each.decisions for each in troubles)
        where = f" in {count} of {len(troubles)} recordings" if len(troubles) > 1 else ""
        named += [wording.one + where] * bool(count)
    return named


def _amplitude(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _decibels(value: float) -> str:
    return f"{value:z.0f}" if math.isfinite(value) else "-"
