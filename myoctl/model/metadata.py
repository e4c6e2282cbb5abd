"""The JSON in a model file: everything but the tensors. docs/model-file.md describes it."""

from collections.abc import Sized

import msgspec

from myoctl.dsp.features import Levels
from myoctl.dsp.health import HealthLimits
from myoctl.dsp.windows import Framing
from myoctl.model.placements import Placement
from myoctl.model.recipe import Recipe

KEY = "myoctl"
FORMAT = 1


class Effort(msgspec.Struct, frozen=True):
    """The scale of `speed`, in the channels' mean MAV."""

    floor: float  # no motion at or below this
    full: list[float | None]  # full speed, for each class; None for one that never moves


class Source(msgspec.Struct, frozen=True):
    """A recording that the model learned from."""

    name: str
    sha256: str  # of the samples, as float64
    seconds: float
    repetitions: int


class Metadata(msgspec.Struct, frozen=True, kw_only=True):
    format: int = FORMAT
    written_by: str
    recipe: Recipe
    unit: str
    rectified: bool
    channels: list[str]
    classes: list[str]
    rest: str | None
    framing: Framing
    levels: Levels
    health: HealthLimits
    effort: Effort
    typical_distance: float  # the median squared distance of a window from its nearest class
    home: Placement | None  # how the band sat at the last calibration; None if it is no ring
    trained_on: list[Source]
    cross_validated_recall: float | None
    updated_from: str | None = None
    linear: bool = True  # a linear projection and LDA: only that can bend without retraining

    @property
    def rest_index(self) -> int | None:
        return None if self.rest is None else self.classes.index(self.rest)

    def __post_init__(self) -> None:
        health, framing = self.health, self.framing
        per_channel: list[Sized] = [
            self.levels.thresholds,
            self.levels.floors,
            health.narrowest_range,
            health.flat_run,
            health.patience,
            health.resolution,
            health.baseline,
        ]
        if not self.channels or any(len(values) != len(self.channels) for values in per_channel):
            raise ValueError("its lists disagree on the number of channels")
        if len(self.effort.full) != len(self.classes) or self.rest not in (None, *self.classes):
            raise ValueError("its lists disagree on the classes")
        too_weak = [full is not None and full <= self.effort.floor for full in self.effort.full]
        if any(too_weak) or min(self.levels.floors) <= 0:
            raise ValueError("its amplitudes are out of range")
        if not (framing.rate_hz > 0 and 1 <= framing.step <= framing.window <= 10**6):
            raise ValueError("its windows are out of range")
        if not all(len(s) == 6 and abs(s[5]) < 1 and abs(s[4]) < 1 + s[5] for s in framing.sos):
            raise ValueError("its filter is unstable")
