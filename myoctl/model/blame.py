"""Why a window fits no class: for one channel's sake, for the gain's, or for no one cause."""

import math
from typing import NamedTuple

import numpy as np

from myoctl.base.arrays import Bools, Floats
from myoctl.dsp.features import FEATURES
from myoctl.model.discriminant import DEGREES
from myoctl.model.metadata import Metadata
from myoctl.model.placements import Placement, nearest_step
from myoctl.model.space import Space, without

WRONG_GAIN = 8.0  # no gesture is made this many times harder than in calibration
MAY_BE_TURNED = 0.5  # the strangeness from which other placements are tried


class Blame(NamedTuple):
    """Natural logs of ratios of distances from the nearest class."""

    channels: Floats  # how much better the window fits without each, beyond a channel's due
    strangeness: float  # without the worst of them, over what was typical
    gain: float  # how much better it fits as rest at any gain, or as a gesture at a wrong one


class Blamer:
    def __init__(self, space: Space, metadata: Metadata) -> None:
        self._space, self._typical = space, metadata.typical_distance
        self._kept = 1 - float(space.of_channel[0].mean())
        logs = [FEATURES[column.feature].log_amplitude for column in space.extractor.columns]
        self._louder = np.array(logs, dtype=float) @ space.whitener  # for a gain of e
        # Out of logs, a mere change of effort already makes a distance many times its usual.
        self._power = 1.0 if any(logs) else 0.5
        self._least_gains = np.full(len(metadata.classes), math.log(WRONG_GAIN))
        if metadata.rest_index is not None:
            self._least_gains[metadata.rest_index] = 0
        self._directions = np.vstack([space.directions(each) for each in space.of_channel]).T

    def blame(
        self, features: Floats, placement: Placement, dead: Bools | None, suspect: Bools
    ) -> Blame:
        """`dead` channels give nothing. A `suspect` one is heard only in its own case.

        A band that has just been turned fits nothing either, and that is no fault.
        """
        blame = self._under(placement, features, dead, suspect)
        if self._space.aligns and blame.strangeness > MAY_BE_TURNED:
            turned = self._space.best_fit(features, suspect if dead is None else suspect | dead)
            other = self._under(turned, features, dead, suspect)
            return other if other.strangeness < blame.strangeness else blame
        return blame

    def _under(
        self, placement: Placement, features: Floats, dead: Bools | None, suspect: Bools
    ) -> Blame:
        space, channels = self._space, np.arange(len(suspect))
        point, part = space.place(features, placement, dead)
        residuals, out = point - space.centres[part], suspect if dead is None else suspect | dead
        seen = self._seen(residuals, out, placement)
        distances = np.vecdot(seen, seen)
        along = (seen @ self._directions).reshape(len(seen), len(channels), -1)
        step, _ = nearest_step(placement, len(channels))
        day1 = (channels - step) * (-1 if placement.mirrored else 1) % len(channels)
        less_each = (distances[:, None] - np.vecdot(along, along)[:, day1]).min(axis=0) + DEGREES
        with_each = np.full(len(channels), distances.min() + DEGREES)
        for channel in np.flatnonzero(suspect):
            heard = self._seen(residuals, out & (channels != channel), placement)
            with_each[channel] = np.vecdot(heard, heard).min() + DEGREES

        louder = self._seen(self._louder, out, placement)
        toward, loudness = seen @ louder, louder @ louder
        gains = np.maximum(toward / (loudness or 1), self._least_gains)
        regained = (distances - 2 * gains * toward + gains**2 * loudness).min()
        typical = self._kept ** (1 + np.count_nonzero(out)) * self._typical + DEGREES
        return Blame(
            channels=self._power * np.log(with_each / np.maximum(less_each, DEGREES) * self._kept),
            strangeness=self._power * math.log(max(less_each.min(), DEGREES) / typical),
            gain=math.log((distances.min() + DEGREES) / (max(regained, 0) + DEGREES)),
        )

    def _seen(self, vectors: Floats, out: Bools, placement: Placement) -> Floats:
        return without(vectors, self._space.blind(out, placement) if out.any() else None)
