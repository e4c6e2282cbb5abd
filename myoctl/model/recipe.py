"""A recipe: every choice that goes into a model. docs/training.md describes the keys."""

import logging
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta

from myoctl.base.errors import InputError, suggest
from myoctl.base.toml import Settings, convert, locate, read_toml, shipped
from myoctl.base.wording import Text
from myoctl.dsp.features import FEATURES

log = logging.getLogger(__name__)
PACKAGE = "myoctl._recipes"
Share = Annotated[float, Meta(ge=0, le=1)]
Spread = Annotated[float, Meta(ge=0, le=100)]


class FilterSettings(Settings, frozen=True):
    low_hz: Annotated[float, Meta(ge=0)] = 20.0
    high_hz: Annotated[float, Meta(ge=0)] = 400.0
    order: Annotated[int, Meta(ge=1, le=10)] = 4
    mains_hz: int | str = "auto"

    def __post_init__(self) -> None:
        if self.high_hz and self.low_hz >= self.high_hz:
            raise ValueError(
                f"filter.low_hz ({self.low_hz:g}) must be below filter.high_hz ({self.high_hz:g})."
            )
        if self.mains_hz not in (0, 50, 60, "auto"):
            raise ValueError(
                f'filter.mains_hz cannot be {self.mains_hz!r}. Give 50, 60, "auto", or 0 for none.'
            )


class WindowSettings(Settings, frozen=True):
    length_ms: Annotated[float, Meta(gt=0, le=60_000)] = 250.0
    step_ms: Annotated[float, Meta(gt=0)] = 100.0

    def __post_init__(self) -> None:
        if self.step_ms > self.length_ms:
            raise ValueError(
                f"a step of {self.step_ms:g} ms would skip signal between windows of "
                f"{self.length_ms:g} ms. Make the step no longer than the window."
            )


class FeatureSettings(Settings, frozen=True):
    names: Annotated[list[str], Meta(min_length=1)]
    threshold: Spread = 1.0

    def __post_init__(self) -> None:
        for name in self.names:
            if name not in FEATURES:
                raise ValueError(f"there is no feature named {name!r}. {FEATURES.remedy(name)}")
            if self.names.count(name) > 1:
                raise ValueError(f"the feature {name!r} is listed twice. Remove one.")
        paired = [FEATURES[name].paired for name in self.names]  # a broken plug-in says so here
        if all(paired):
            raise ValueError("correlations alone cannot tell rest from effort. Add 'log_mav'.")


class DriftSettings(Settings, frozen=True):
    channel_gain: Spread = 0.0
    common_gain: Spread = 0.0
    correlation: Spread = 0.0


class AlignmentSettings(Settings, frozen=True):
    enabled: bool = False


class ProjectionSettings(Settings, frozen=True):
    method: str = "fda"
    dimensions: Annotated[int, Meta(ge=0)] | Literal["all"] = 0
    max_samples: Annotated[int, Meta(ge=10)] | None = None  # for the quadratic methods


class ClassifierSettings(Settings, frozen=True):
    method: str = "lda"
    shrinkage: Share = 0.05
    neighbours: Annotated[int, Meta(ge=1)] = 5
    c: Annotated[float, Meta(gt=0)] = 1.0
    hidden: Annotated[int, Meta(ge=1, le=10_000)] = 32


class PolicySettings(Settings, frozen=True):
    start: Literal["window", "evidence"] = "window"  # as models of format 1 have it
    weights: Literal["steady", "quick"] = "steady"  # chose among format 2's hand-set rules
    confidence: Share = 0.9
    smoothing: Annotated[float, Meta(ge=0, le=0.99)] = 0.7
    gate: Annotated[float, Meta(ge=0)] = 10.0
    votes: Annotated[int, Meta(ge=1, le=1000)] = 1
    ramp_ms: Annotated[float, Meta(ge=0)] = 0.0
    fusion: Annotated[int, Meta(ge=1, le=1000)] = 1
    good_channels: Share = 0.6


class ControllerSettings(Settings, frozen=True):
    method: str = "classes"


class DataSettings(Settings, frozen=True):
    """For recipes whose examples are not the repetitions of a gesture."""

    fewest_channels: Annotated[int, Meta(ge=1)] = 2
    epoch_s: tuple[float, float] | None = None  # from and to, around the start of each label
    strides: bool = False  # one example a stride, found over the whole record


class Recipe(Settings, kw_only=True, frozen=True):
    name: str = ""
    description: str = ""
    data: DataSettings = DataSettings()
    filter: FilterSettings = FilterSettings()
    window: WindowSettings = WindowSettings()
    features: FeatureSettings
    drift: DriftSettings = DriftSettings()
    projection: ProjectionSettings = ProjectionSettings()
    classifier: ClassifierSettings = ClassifierSettings()
    alignment: AlignmentSettings = AlignmentSettings()
    controller: ControllerSettings = ControllerSettings()
    policy: PolicySettings = PolicySettings()


def load_recipe(name: str) -> Recipe:
    """A shipped recipe by name, or the user's own by path."""
    path = locate(name, PACKAGE, "recipe")
    return make_recipe(read_toml(path, "recipe"), path.stem, str(path))


def make_recipe(table: dict[str, Any], name: str, source: str) -> Recipe:
    """From the keys of a recipe file, which it uses up. `source` names them in an error."""
    return convert({"name": name, **_resolve(table, source)}, Recipe, source)


def less_delay() -> dict[str, Any]:
    """The changes that make `responsive` of `default`, to lay over any other recipe."""
    table = read_toml(shipped(PACKAGE)["responsive"], "recipe")
    return {section: table[section] for section in ("window", "policy")}


def shipped_recipes() -> list[Recipe]:
    return [load_recipe(name) for name in shipped(PACKAGE)]


def amend(recipe: Recipe, changes: dict[str, Any], source: Text) -> Recipe:
    """The recipe with some keys changed, as in `{"window": {"step_ms": 50}}`."""
    return convert(_merge(msgspec.to_builtins(recipe), changes), Recipe, source)


def _resolve(table: dict[str, Any], source: str) -> dict[str, Any]:
    """A recipe's table, laid over that of the shipped recipe which it `extends`."""
    if "extends" not in table:
        return table
    base, known = str(table.pop("extends")), shipped(PACKAGE)
    if base not in known:
        raise InputError(f"{source} extends {base!r}, which is not shipped. {suggest(base, known)}")
    below, policy = _resolve(read_toml(known[base], "recipe"), base), table.get("policy")
    usual = below.get("policy", {}).get("smoothing", PolicySettings().smoothing)
    smoothed = isinstance(policy, dict) and policy.get("smoothing", usual) != usual
    # Recipes from before there was another start rule must keep their smoothing.
    if smoothed and "start" not in table["policy"] and below.get("policy", {}).get("start"):
        table["policy"]["start"] = "window"
        log.warning(
            '%s sets policy.smoothing, which only the start rule "window" has, so it gets that '
            "rule. That moves far more often when not meant. Remove the key, or say "
            'policy.start = "window".',
            source,
        )
    return _merge(below, table)


def _merge(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _merge(base[key], value) if both_tables else value
    return merged
