"""What a report needs from one recording. It keeps no samples, so many fit in memory."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from myoctl.base.arrays import Floats, Ints
from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.offline import decode
from myoctl.dsp.columns import turned
from myoctl.model.file import FrozenModel
from myoctl.model.placements import Placement
from myoctl.recordings.recording import Recording, in_order_of
from myoctl.reports.quality import Quality, measure_quality
from myoctl.reports.troubles import Troubles, find_troubles
from myoctl.scoring.evaluation import Score, class_of, cues, score
from myoctl.training.dataset import share_trained_on, windows_of
from myoctl.training.everyday import EVERYDAY

POINTS = 60  # of each class
MOMENTS = 1800  # on a timeline, which is more than it has pixels


@dataclass(frozen=True)
class Moment:
    time: float  # seconds
    cue: str | None
    scored: bool  # the whole window lay inside the cue
    label: str | None


@dataclass(frozen=True)
class Survey:
    score: Score
    seconds: float
    share_trained_on: float  # above 0 if the model was fitted on this very signal
    simulated: bool
    quality: Quality
    troubles: Troubles
    points: dict[str, Floats]  # cued class -> (windows, 1 or 2), in the projected space
    moments: list[Moment]
    placement: Placement | None  # as found by the end, where the decoder follows a band


def survey(decoder: StreamDecoder, recording: Recording) -> Survey:
    model = decoder.model
    decisions = list(decode(decoder, recording))
    recording = in_order_of(model.channels, recording)
    scored = score(model, recording, decisions)
    cued = cues(model, recording, decisions)
    classes = [None if cue == EVERYDAY else cue for cue in cued]
    whole = [None if d.bad_channels else cue for cue, d in zip(classes, decisions, strict=True)]
    rms, features = _measure(model, recording, whole)
    placement = decoder.controller.placement or model.metadata.home or Placement()
    shown = spread(len(decisions), MOMENTS).tolist()
    under_way = _cues_at(model, recording, np.array([decisions[i].sample - 1 for i in shown]))
    return Survey(
        score=scored,
        seconds=recording.seconds,
        share_trained_on=share_trained_on(model, recording),
        simulated=recording.simulated,
        quality=measure_quality(model, recording, rms, classes),
        troubles=find_troubles(recording, decisions),
        points={
            name: _project(model, np.array(rows), placement) for name, rows in features.items()
        },
        moments=[
            Moment(decisions[i].time, cue, cued[i] is not None, decisions[i].label)
            for i, cue in zip(shown, under_way, strict=True)
        ],
        placement=decoder.controller.placement,
    )


def spread(count: int, most: int) -> Ints:
    """At most `most` of `count` indices, evenly spaced."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def _measure(
    model: FrozenModel, recording: Recording, labels: Sequence[str | None]
) -> tuple[Floats, dict[str, list[Floats]]]:
    """Each window's RMS, NaN on a bad channel; and features for a few windows of each class."""
    wanted: dict[int, str] = {}
    for name in set(filter(None, labels)):
        own = [index for index, label in enumerate(labels) if label == name]
        wanted |= {own[pick]: name for pick in spread(len(own), POINTS)}
    extract = model.extractor()
    rms = np.empty((len(labels), len(model.channels)))
    features: dict[str, list[Floats]] = {}
    windows = windows_of(recording, model.metadata.framing, model.metadata.health)
    for index, (window, bad) in enumerate(windows):
        rms[index] = np.sqrt(np.vecdot(window, window) / window.shape[1])
        if bad is not None:
            rms[index, bad] = np.nan
        if index in wanted:
            features.setdefault(wanted[index], []).append(extract(window)[0].copy())
    return rms, features


def _project(model: FrozenModel, features: Floats, placement: Placement) -> Floats:
    """The first two dimensions, with the band's turn undone to the nearest electrode."""
    columns, channels = model.extractor().columns, len(model.channels)
    order = turned(columns, channels, round(placement.turn), placement.mirrored)
    points = model.run(features[:, order])[0][:, :2]
    finite: Floats = points[np.isfinite(points).all(axis=1)]
    return finite


def _cues_at(model: FrozenModel, recording: Recording, samples: Ints) -> list[str | None]:
    found: list[str | None] = [None] * len(samples)
    for span in recording.spans:
        first, last = np.searchsorted(samples, [span.start, span.stop])
        found[first:last] = [class_of(model, span.label)] * (last - first)
    return found
