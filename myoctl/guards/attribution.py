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
from myoctl.model.metadata import Metadata
from myoctl.model.placements import Placement, distance, nearest_step
from myoctl.model.skin_rule import SkinRule
from myoctl.model.space import REMEMBERED, Space, span, without


class Attribution(msgspec.Struct, gc=False):
    """Natural logs of ratios of distances from the nearest class."""

    channels: Floats  # how much better the window fits without each, beyond a channel's due
    strangeness: float  # without the worst of them, over what was typical
    gain: float  # how much better it fits as rest at any gain, or as a gesture at a wrong one


class _Reduced(NamedTuple):
    """The classes as they look without some channels."""

    blind: Floats | None
    attribute: Callable[..., tuple[float, float, float]]  # the kernel, bound to them
    regained: dict[int, Floats]  # for each suspect, the directions that it gives back
    typical: float  # distance, plus the degrees of freedom


class Attributor:
    """Compares d, the squared distance from the nearest class, with d once a cause is allowed for.

    For a channel that is the distance with its features marginalised, and for the gain it is the
    least along the direction in which all log amplitudes rise together.
    """

    def __init__(self, space: Space, metadata: Metadata, rule: SkinRule) -> None:
        self._degrees, self._may_be_turned = metadata.rules.degrees, rule.may_be_turned
        self._space, self._typical = space, metadata.typical_distance
        self._kept = 1 - float(space.of_channel[0].mean())
        logs = [FEATURES[column.feature].log_amplitude for column in space.extractor.columns]
        self._louder = np.array(logs, dtype=float) @ space.whitener  # for a gain of e
        # Out of logs, a mere change of effort already makes a distance many times its usual.
        self._power = 1.0 if any(logs) else 0.5
        self._least_gains = np.full(len(metadata.classes), math.log(rule.gain.least))
        if metadata.rest_index is not None:
            self._least_gains[metadata.rest_index] = 0
        # A channel's own directions are these sums of those of its features.
        features = np.array([np.flatnonzero(each) for each in space.of_channel])
        self._recipes = np.array([span(space.whitener[each]).recipe for each in features])
        self._columns = features
        self._channels, self._distances = len(features), np.empty(len(metadata.classes))
        self._in_full = {
            part: self._reduce(space.centres[part], None, 0, {}) for part in space.parts
        }
        self._in_part: Recent[_Reduced] = Recent(REMEMBERED)

    def attribute(
        self, features: Floats, placement: Placement, dead: Bools | None, suspect: Bools | None
    ) -> Attribution:
        """`dead` channels give nothing. A `suspect` one counts only in its own case.

        A band that has just been turned fits nothing either, and that is no fault.
        """
        out = dead if suspect is None else suspect if dead is None else suspect | dead
        found = self._under(placement, features, dead, suspect, out)
        if self._space.ring and found.strangeness > self._may_be_turned:
            turned = self._space.best_fit(features, out)
            if distance(turned, placement, self._channels) > 1e-9:
                other = self._under(turned, features, dead, suspect, out)
                return other if other.strangeness < found.strangeness else found
        return found

    def _under(
        self,
        placement: Placement,
        features: Floats,
        dead: Bools | None,
        suspect: Bools | None,
        out: Bools | None,
    ) -> Attribution:
        point, gradient, part = self._space.place(features, placement, dead)
        if out is None:
            reduced, seen = self._in_full[part], point
        else:
            key = placement, out.tobytes(), None if suspect is None else suspect.tobytes()
            reduced = self._in_part.get(key, lambda: self._without(out, suspect, placement, part))
            seen = without(point, reduced.blind)
            gradient = self._space.gradient(seen)
        channels, step = np.empty(self._channels), nearest_step(placement, self._channels)[0]
        nearest, less_one, at_any_gain = reduced.attribute(
            seen, gradient, channels, step, placement.mirrored
        )
        for channel, directions in reduced.regained.items():
            more = (point - self._space.centres[part]) @ directions.T
            with_it = (self._distances + np.vecdot(more, more)).min()
            channels[channel] += self._power * math.log(
                (with_it + self._degrees) / (nearest + self._degrees)
            )
        strangeness = self._power * math.log((less_one + self._degrees) / reduced.typical)
        return Attribution(
            channels,
            strangeness,
            math.log((nearest + self._degrees) / (at_any_gain + self._degrees)),
        )

    def _without(
        self, out: Bools, suspect: Bools | None, placement: Placement, part: int
    ) -> _Reduced:
        space, regained = self._space, {}
        lost = space.lost(out, placement)
        blind = space.blind(lost)
        for channel in [] if suspect is None else np.flatnonzero(suspect).tolist():
            own = ~space.lost(out & (np.arange(len(out)) != channel), placement)[lost]
            # These columns of the recipe lie square to every other lost feature.
            regained[channel] = span(blind.recipe.T[own]).rows @ blind.rows
        return self._reduce(space.centres[part], blind.rows, int(out.sum()), regained)

    def _reduce(
        self, centres: Floats, blind: Floats | None, out: int, regained: dict[int, Floats]
    ) -> _Reduced:
        seen, louder = without(centres, blind), without(self._louder, blind)
        typical = self._kept ** (1 + out) * self._typical + self._degrees
        along = self._recipes @ (self._space.whitener @ seen.T)[self._columns]
        attribute = bind(
            kernels.attribute,
            centres=seen,
            centres_along=np.vstack(list(along)),
            louder=louder,
            least_gains=self._least_gains,
            columns=self._columns.astype(np.float64),
            recipes=np.vstack(list(self._recipes)),
            distances=self._distances,
            degrees=self._degrees,
            kept=self._kept,
            power=self._power,
        )
        return _Reduced(blind, attribute, regained, typical)
