"""Which recipe suits a calibration: a ring's, an envelope's, or the one for any layout.

Neighbouring electrodes hear the same muscles. So in a ring each channel shares signal with the
next, the last with the first, and hardly any with the others once those are accounted for.
docs/training.md gives the margins, from `tools/bench layouts`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from myoctl.base.arrays import Floats
from myoctl.base.wording import Option, Text
from myoctl.dsp import kind
from myoctl.dsp.ratios import correlation, over
from myoctl.model.recipe import Recipe, amend, load_recipe
from myoctl.recordings.recording import Recording, Span, check_alike, in_order_of
from myoctl.training.everyday import EVERYDAY

Complex = NDArray[np.complex128]
WINDOW_S = 0.2
MOST_WINDOWS = 300  # of a class; more would only take longer
FEWEST_WINDOWS = 8  # in all
RING_SIZES = range(6, 33)  # among fewer, nearly any order of the channels looks like a ring
BAND_HZ, MOST_BANDS = (20, 400), 4
RIDGE = 0.02  # keeps two bridged channels from making the inverse singular
# What a ring must reach.
SHARING, ORDER, CLOSURE = 0.1, 0.65, 0.45


@dataclass(frozen=True)
class Choice:
    recipe: str  # the name of a shipped one
    reason: Text

    def load(self, changes: dict[str, Any]) -> Recipe:
        """The recipe, with what the user has set laid over it."""
        return amend(
            load_recipe(self.recipe), changes, Option("window-ms") + " and " + Option("step-ms")
        )

    @property
    def message(self) -> Text:
        return f"Chose the recipe {self.recipe}: " + self.reason + "."

    def __str__(self) -> str:
        return str(self.message)


@dataclass(frozen=True)
class RingEvidence:
    sharing: float  # how much more coherent neighbours are than other pairs
    order: float  # the correlation between being coherent and being neighbours
    closure: float  # the link from the last channel to the first, over the links beside it


def choose(recordings: Sequence[Recording]) -> Choice:
    """When unsure, `default`: it suits any electrodes, and only fails to follow a turned band."""
    for other in recordings[1:]:
        check_alike(recordings[0], other)
    if is_envelope(recordings):
        return Choice("envelope", "the signal is rectified, with a level that rises with effort")
    count = len(recordings[0].channels)
    if count not in RING_SIZES:
        doubt = f"a ring cannot be told from {count} channels"
    elif (ring := ring_evidence(recordings)) is None:
        doubt = "there is too little signal to tell a ring"
    elif ring.order < ORDER or ring.sharing < SHARING:
        doubt = "neighbouring channels do not share signal as in a ring"
    elif ring.closure < CLOSURE:
        doubt = f"the channels lie in a row, with {count} no neighbour of 1"
    else:
        return Choice("armband", "neighbouring channels share signal all round a ring")
    return Choice(
        "default",
        f"{doubt} ("
        + Option("recipe", "armband")
        + " needs electrodes evenly spaced round the limb, in order)",
    )


def is_envelope(recordings: Sequence[Recording]) -> bool:
    return kind.is_envelope(*signal_of(recordings))


def signal_of(recordings: Sequence[Recording]) -> tuple[Floats, Floats, float]:
    """What tells the kind of signal: all samples, windows that lie in one class, and the rate."""
    classes, samples = _windows_by_class(recordings), [each.samples for each in recordings]
    enough = sum(map(len, classes)) >= FEWEST_WINDOWS
    windows = np.concatenate(classes) if enough else np.empty((0, 0, 0))
    return np.concatenate(samples), windows, recordings[0].rate


def ring_evidence(recordings: Sequence[Recording]) -> RingEvidence | None:
    """None if there is too little signal. It takes four channels or more."""
    classes = [each for each in _windows_by_class(recordings) if len(each) >= FEWEST_WINDOWS / 2]
    spectra = [_spectra(windows, recordings[0].rate) for windows in classes]
    spectra.sort(key=lambda each: np.median(np.abs(each)))
    spectra = spectra[1:] or spectra  # the quietest class is rest, where there is one
    if sum(map(len, spectra)) < FEWEST_WINDOWS or not spectra[0].size:
        return None
    coherency = np.concatenate([_coherency(each) for each in spectra])
    count = coherency.shape[1]
    plain, partial = np.abs(coherency).mean(axis=0), _partial_coherence(coherency).mean(axis=0)
    pairs = np.triu_indices(count, 1)
    adjacent = np.isin(pairs[1] - pairs[0], (1, count - 1))
    return RingEvidence(
        sharing=float(np.median(partial[pairs][adjacent]) - np.median(partial[pairs][~adjacent])),
        order=float(correlation(_balanced(partial)[pairs], adjacent.astype(float))),
        closure=float(np.sqrt(_closure(plain) * _closure(partial))),
    )


def _windows_by_class(recordings: Sequence[Recording]) -> list[Floats]:
    """(windows, channels, samples) for each class: half overlapping, and finite throughout."""
    size = max(round(WINDOW_S * recordings[0].rate), 2)
    found: dict[str, list[Floats]] = {}
    for recording in recordings:
        samples = in_order_of(recordings[0].channels, recording).samples
        for span in recording.spans or [Span(0, len(samples), "")]:
            held = samples[span.start : span.stop]
            if span.label != EVERYDAY and len(held) >= size:
                windows = sliding_window_view(held, size, axis=0)[:: size // 2]
                found.setdefault(span.label, []).extend(windows)
    spread = [np.array(each[:: -(-len(each) // MOST_WINDOWS)], float) for each in found.values()]
    return [each[(np.abs(each) < 1e30).all(axis=(1, 2))] for each in spread]


def _spectra(windows: Floats, rate: float) -> Complex:
    """(windows, channels, frequencies), within the band of EMG and away from the mains."""
    size = windows.shape[2]
    hz = np.fft.rfftfreq(size, 1 / rate)
    wanted = (hz >= BAND_HZ[0]) & (hz <= BAND_HZ[1]) & (np.abs(hz - 55) > 11)
    centred = windows - windows.mean(axis=2, keepdims=True)
    spectra: Complex = np.fft.rfft(centred * np.hanning(size))[..., wanted]
    return spectra


def _coherency(spectra: Complex) -> Complex:
    """(bands, channels, channels). A band's size is blind to polarity and to delay."""
    # Every window counts alike and then every frequency, so neither a knock nor hum can dominate.
    for axis in (2, 0):
        spectra = over(spectra, _rms(spectra, axis))
    windows, count, frequencies = spectra.shape
    bands = np.clip(windows * frequencies // (25 * count), 1, min(MOST_BANDS, frequencies))
    rows = [np.hstack(list(band)) for band in np.array_split(spectra, bands, axis=2)]
    return np.array([each @ each.conj().T / each.shape[1] for each in rows])


def _partial_coherence(coherency: Complex) -> Floats:
    """What each pair shares that no other channel has: so not a strong muscle, or the reference."""
    inverse = np.abs(np.linalg.inv(coherency + RIDGE * np.eye(coherency.shape[1])))
    scale = np.sqrt(np.einsum("bii->bi", inverse))
    partial: Floats = inverse / scale[:, :, None] / scale[:, None, :]
    return partial


def _balanced(links: Floats) -> Floats:
    """Each channel's links scaled to sum to 1, so that one over a bone counts like the others."""
    links = links * (1 - np.eye(len(links)))
    for _ in range(20):
        scale = np.sqrt(links.sum(axis=0))
        links = over(links, np.outer(scale, scale))
    return links


def _closure(links: Floats) -> float:
    return float(links[0, -1] / max(min(links[0, 1], links[-1, -2]), 1e-9))


def _rms(values: Complex, axis: int) -> Floats:
    rms: Floats = np.sqrt((np.abs(values) ** 2).mean(axis=axis, keepdims=True))
    return rms
