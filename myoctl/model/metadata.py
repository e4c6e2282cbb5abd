"""The JSON in a model file: everything but the tensors. docs/model-file.md describes it."""

from collections.abc import Sized

import msgspec

from myoctl.dsp.features import Levels
from myoctl.dsp.health import HealthLimits
from myoctl.dsp.hum import Hum
from myoctl.dsp.kind import Kind
from myoctl.dsp.texture import UsualTexture
from myoctl.dsp.windows import Framing
from myoctl.model.motions import Motions
from myoctl.model.needs import Need
from myoctl.model.placements import Placement
from myoctl.model.recipe import Recipe
from myoctl.model.rules import Rules

KEY = "myoctl"
FORMAT = 3


class Effort(msgspec.Struct, frozen=True):
    """The scale of `speed`, in the channels' mean MAV."""

    floor: float  # no motion at or below this
    full: list[float | None]  # full speed, for each class; None for one that never moves
    relaxed: float | None = None  # the arm is let go at or below this; see `relaxed_effort`


class ClassStatistics(msgspec.Struct, frozen=True):
    """How the wearer makes each class, and what they do that is no command."""

    spreads: list[float]  # of each class: the median squared distance of its windows from its mean
    weakest: list[float]  # of each class: an effort that nine of its windows in ten exceed
    everyday: list[list[float]] = []  # rows of features that stand for movement to ignore
    lessons: list[int] = []  # how many of those each lesson gave; format 2 does not say


class Provenance(msgspec.Struct, frozen=True):
    """A recording that the model learned from."""

    name: str
    sha256: str  # of the samples, as float64
    seconds: float
    repetitions: int


class Metadata(msgspec.Struct, frozen=True, kw_only=True):
    """What a model knows of its signal, its classes and its rules, checked against each other."""

    format: int = FORMAT
    written_by: str
    recipe: Recipe
    unit: str
    signal: Kind
    rectified: bool  # is `signal` an envelope? Kept for programs that read formats 1 and 2
    rules: Rules
    channels: list[str]
    classes: list[str]
    rest: str | None
    framing: Framing
    levels: Levels
    health: HealthLimits
    effort: Effort
    typical_distance: float  # the median squared distance of a window from its nearest class
    home: Placement | None  # how the band sat at the last calibration; None if it is no ring
    trained_on: list[Provenance]
    cross_validated_recall: float | None
    updated_from: str | None = None
    linear: bool = True  # a linear projection and LDA: only that can bend without retraining
    # Format 1 has none. This and `sessions` keep the keys that format 2 gave them.
    statistics: ClassStatistics | None = msgspec.field(default=None, name="habits")
    texture: UsualTexture | None = None  # format 1 has none
    everyday_s: float = 0.0  # of movement that it was taught to ignore
    paired: bool = False  # does a class named `a+b` mean two motions? Not in format 1
    plugins: list[Need] = []
    cue_order: list[str] = []  # the classes as the calibration cued them
    # Of each class: its mean on its last days and postures.
    sessions: list[list[list[float]]] = msgspec.field(default_factory=list, name="sittings")

    @property
    def motions(self) -> Motions:
        return Motions(self.classes, self.rest, self.paired)

    @property
    def aligns(self) -> bool:
        return self.linear and self.home is not None

    @property
    def hum(self) -> Hum | None:
        return Hum(self.rules.hum, self.levels.noise) if self.rules.hum else None

    @property
    def rest_index(self) -> int | None:
        return None if self.rest is None else self.classes.index(self.rest)

    @property
    def relaxed_effort(self) -> float:
        """With no rest class, an older model's floor is so high that a tiring hold dips below."""
        return self.effort.relaxed or self.effort.floor / (2 if self.rest is None else 1)

    @property
    def faintest_gesture(self) -> float:
        """The least effort with which the wearer made any motion; 0 if that is not known."""
        pairs = zip(
            self.statistics.weakest if self.statistics else [], self.effort.full, strict=False
        )
        return min((weakest for weakest, full in pairs if full is not None), default=0.0)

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
            health.hum or health.baseline,
            health.floor or health.baseline,
            health.ceiling or health.baseline,
            *([self.texture.sharing, self.texture.closest] if self.texture else []),
        ]
        if not self.channels or any(len(values) != len(self.channels) for values in per_channel):
            raise ValueError("its lists disagree on the number of channels")
        if len(self.effort.full) != len(self.classes) or self.rest not in (None, *self.classes):
            raise ValueError("its lists disagree on the classes")
        if self.sessions and (len(self.sessions) != len(self.classes) or not all(self.sessions)):
            raise ValueError("its sessions disagree on the classes")
        if statistics := self.statistics:
            if not len(statistics.spreads) == len(statistics.weakest) == len(self.classes):
                raise ValueError("its lists disagree on the classes")
            lessons = statistics.lessons
            if lessons and (min(lessons) < 1 or sum(lessons) != len(statistics.everyday)):
                raise ValueError("its lessons disagree with its everyday patterns")
            if min(statistics.spreads) < 0 or min(statistics.weakest) < 0:
                raise ValueError("its statistics are out of range")
        elif self.recipe.policy.start == "evidence":
            raise ValueError("its start rule lacks the classes' statistics")
        too_weak = [full is not None and full <= self.effort.floor for full in self.effort.full]
        if any(too_weak) or min(self.levels.floors) <= 0:
            raise ValueError("its amplitudes are out of range")
        if not (framing.rate_hz > 0 and 1 <= framing.step <= framing.window <= 10**6):
            raise ValueError("its windows are out of range")
        if not all(len(s) == 6 and abs(s[5]) < 1 and abs(s[4]) < 1 + s[5] for s in framing.sos):
            raise ValueError("its filter is unstable")
