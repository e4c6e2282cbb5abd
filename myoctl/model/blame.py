"""Why a window fits no class: for one channel's sake, for the gain's, or for no one cause."""

import math
from collections.abc import Callable
from typing import NamedTuple

import msgspec
import numpy as np

from myoctl.base.arrays import Bools, Floats
from myoctl.base.recent import Recent
from myoctl.dsp.compiled import bind, kernels
from myoctl.dsp.features import FEATURES
from myoctl.model.discriminant import DEGREES
from myoctl.model.metadata import Metadata
from myoctl.model.placements import Placement, distance, nearest_step
from myoctl.model.space import REMEMBERED, Space, span, without

WRONG_GAIN = 8.0  # no gesture is made this many times harder than in calibration
MAY_BE_TURNED = 0.5  # the strangeness from which other placements are tried


class Blame(msgspec.Struct, gc=False):
    """Natural logs of ratios of distances from the nearest class."""

    channels: Floats  # how much better the window fits without each, beyond a channel's due
    strangeness: float  # without the worst of them, over what was typical
    gain: float  # how much better it fits as rest at any gain, or as a gesture at a wrong one


class Hearing(NamedTuple):
    """The classes as they look without some channels."""

    blind: Floats | None
    blame: Callable[..., tuple[float, float, float]]  # the kernel, bound to them
    regained: dict[int, Floats]  # for each suspect, the directions that hearing it gives back
    typical: float  # distance, plus DEGREES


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
        # A channel's own directions are these sums of those of its features.
        features = np.array([np.flatnonzero(each) for each in space.of_channel])
        self._recipes = np.array([span(space.whitener[each]).recipe for each in features])
        self._columns = features
        self._channels, self._distances = len(features), np.empty(len(metadata.classes))
        self._in_full = {
            part: self._hearing(space.centres[part], None, 0, {}) for part in space.parts
        }
        self._in_part: Recent[Hearing] = Recent(REMEMBERED)

    def blame(
        self, features: Floats, placement: Placement, dead: Bools | None, suspect: Bools | None
    ) -> Blame:
        """`dead` channels give nothing. A `suspect` one is heard only in its own case.

        A band that has just been turned fits nothing either, and that is no fault.
        """
        out = dead if suspect is None else suspect if dead is None else suspect | dead
        blame = self._under(placement, features, dead, suspect, out)
        if self._space.ring and blame.strangeness > MAY_BE_TURNED:
            turned = self._space.best_fit(features, out)
            if distance(turned, placement, self._channels) > 1e-9:
                other = self._under(turned, features, dead, suspect, out)
                return other if other.strangeness < blame.strangeness else blame
        return blame

    def _under(
        self,
        placement: Placement,
        features: Floats,
        dead: Bools | None,
        suspect: Bools | None,
        out: Bools | None,
    ) -> Blame:
        point, pull, part = self._space.place(features, placement, dead)
        if out is None:
            hearing, seen = self._in_full[part], point
        else:
            key = placement, out.tobytes(), None if suspect is None else suspect.tobytes()
            hearing = self._in_part.get(key, lambda: self._without(out, suspect, placement, part))
            seen = without(point, hearing.blind)
            pull = self._space.pull(seen)
        channels, step = np.empty(self._channels), nearest_step(placement, self._channels)[0]
        nearest, less_one, at_any_gain = hearing.blame(
            seen, pull, channels, step, placement.mirrored
        )
        for channel, directions in hearing.regained.items():
            more = (point - self._space.centres[part]) @ directions.T
            heard = (self._distances + np.vecdot(more, more)).min()
            channels[channel] += self._power * math.log((heard + DEGREES) / (nearest + DEGREES))
        strangeness = self._power * math.log((less_one + DEGREES) / hearing.typical)
        return Blame(channels, strangeness, math.log((nearest + DEGREES) / (at_any_gain + DEGREES)))

    def _without(
        self, out: Bools, suspect: Bools | None, placement: Placement, part: int
    ) -> Hearing:
        space, regained = self._space, {}
        lost = space.lost(out, placement)
        blind = space.blind(lost)
        for channel in [] if suspect is None else np.flatnonzero(suspect).tolist():
            own = ~space.lost(out & (np.arange(len(out)) != channel), placement)[lost]
            # These columns of the recipe lie square to every other lost feature.
            regained[channel] = span(blind.recipe.T[own]).rows @ blind.rows
        return self._hearing(space.centres[part], blind.rows, int(out.sum()), regained)

    def _hearing(
        self, centres: Floats, blind: Floats | None, out: int, regained: dict[int, Floats]
    ) -> Hearing:
        seen, louder = without(centres, blind), without(self._louder, blind)
        typical = self._kept ** (1 + out) * self._typical + DEGREES
        along = self._recipes @ (self._space.whitener @ seen.T)[self._columns]
        blame = bind(
            kernels.attribute,
            centres=seen,
            centres_along=np.vstack(list(along)),
            louder=louder,
            least_gains=self._least_gains,
            columns=self._columns.astype(np.float64),
            recipes=np.vstack(list(self._recipes)),
            distances=self._distances,
            degrees=DEGREES,
            kept=self._kept,
            power=self._power,
        )
        return Hearing(blind, blame, regained, typical)
