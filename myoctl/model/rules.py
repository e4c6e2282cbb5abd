"""Every number that decides, beyond the tensors. A model stores them, so no refit changes it.

What defines a sign, as the floor under a logarithm does, is part of the format, like the formula
of a feature.
"""

from functools import cache
from pathlib import Path
from typing import Annotated, Any

import msgspec
from msgspec import Meta

from myoctl.base.toml import Settings, read_toml
from myoctl.dsp.hum import HumRule
from myoctl.dsp.kind import Kind
from myoctl.model.recipe import Share
from myoctl.model.skin_rule import EnvelopeRule, SkinRule, SourceRule

TABLES = Path(__file__).with_name("tables")
Positive = Annotated[float, Meta(gt=0)]


class Weights(Settings, frozen=True):
    """Of the signs, in the log odds that a motion is meant: see `control/classes/starting.py`."""

    # To start. The two odds share a weight of 1, so the sum is in nats.
    today: float
    misfit: float
    run_misfit: float
    weakness: float
    faintness: float
    reach: float
    known: float  # once a class has shown how it is made today, it has less excuse
    lead_on_turned: float
    start: float
    # To go on.
    going_misfit: float
    going_run_misfit: float
    going_reach: float
    going_known: float
    going: float
    cooling: float  # nats a second since the class last moved the limb


class PairsRule(Settings, frozen=True):
    """Among pairs the classes lie close, so a motion also needs its odds over several windows."""

    smoothing: Annotated[float, Meta(ge=0, le=0.99)]
    ease: float  # nats, since one window is seldom sure
    bias: float
    run_misfit: float
    weakness: float
    displaced: float
    displacement_cost: float
    slowest_share: Annotated[float, Meta(gt=0, le=1)]  # of the faster motion's speed


class StartRule(Settings, frozen=True):
    weights: Weights
    everyday_slope: float  # against movement that was taught: nats for each log of distance
    everyday_tie: float  # and at equal distances
    blindness: float  # nats. A lost channel hides misfit, so what is left must show more
    displaced: float  # past this displacement the model no longer fits,
    displacement_cost: float  # and each unit costs so many nats
    run_s: Positive  # time constant of the mean of a run of windows with one class
    pairs: PairsRule


class AlignmentRule(Settings, frozen=True):
    power: Annotated[int, Meta(ge=1, le=7)]  # how much a window, against the belief, chooses
    most_strangeness: float  # of a window that it learns from
    firm: float  # of the weakest gesture's effort; walking and typing must not turn the band
    slots: Annotated[int, Meta(ge=1, le=1000)]
    same_pattern: float  # RMS difference of the channels' log amplitudes
    fill_s: Positive  # time constant of a slot's weight
    follow_s: Positive  # and of its pattern and evidence
    memory: Positive  # gestures
    gesture_nats: float  # scale of the evidence that one gesture gives against a placement
    growth: Positive  # of that evidence with the log of the misfit
    # The prior, in nats.
    cost_per_electrode: float
    costliest_turn: float
    cost_of_mirror: float
    cost_of_moving: float


class CentroidRule(Settings, frozen=True):
    follow_s: Positive  # of a class in use
    trust_s: Positive  # of use, at which a class's own estimate counts half
    own_share: Share  # of a class's departure from the common offset, at most
    unseen_classes: Positive  # imagined classes with no offset, which shrink the common one
    reach: Positive  # of the way to any other class's day-1 centroid
    moved: float  # electrodes by which the band must turn, for all to be forgotten


class DisplacementRule(Settings, frozen=True):
    held_s: float  # of one class, before its windows count
    firm: float  # of the weakest gesture's effort
    memory_s: Positive  # of a class in use
    trust_s: Positive
    farthest: float  # squared gaps; one wild window says no more than this


class TodayRule(Settings, frozen=True):
    centroids: CentroidRule  # those by which a window's fit is judged
    clear_nats: float  # they learn from a window whose odds exceed this,
    clear_strangeness: float  # after so much for each log of its strangeness
    clear_weakness: float  # and of its weakness
    adapted: CentroidRule  # those by which an adapting decoder names the class
    sure: float  # they learn from a window whose probability exceeds this,
    most_strangeness: float  # and whose strangeness does not
    displacement: DisplacementRule


class Rules(Settings, frozen=True, kw_only=True):
    # Classes are read as Student's t with this many degrees of freedom. A Gaussian's posterior is
    # far too sure, and surest far from every class; this one grows less sure with distance.
    degrees: Positive
    start: StartRule
    alignment: AlignmentRule
    today: TodayRule
    hum: HumRule | None = None  # None where the signal has no spectrum, or rhythms of its own
    skin: SkinRule | None = None  # None but for raw EMG
    envelope: EnvelopeRule | None = None  # None but for an envelope
    source: SourceRule | None = None  # None for EEG


def rules_for(table: str, weights: str, kind: Kind, high_passed: bool) -> Rules:
    """The rules of one of the `tables`, for a recipe's `policy.weights` and a kind of signal.

    An envelope that is `high_passed` as EMG would be is left with its ripple, and so with its hum.
    """
    numbers = laid_over(_read(table), {} if table == "current" else _read("corrections"))
    numbers["start"] = numbers["start"] | {"weights": numbers.pop("weights")[weights]}
    if kind != "envelope":
        del numbers["envelope"]
    if kind == "eeg":
        del numbers["source"]
    if kind != "emg":
        del numbers["skin"]
        if not high_passed:
            del numbers["hum"]
    return msgspec.convert(numbers, Rules)


@cache
def current() -> Rules:
    """Those that training gives to a usual model."""
    return rules_for("current", "steady", "emg", True)


@cache
def _read(table: str) -> dict[str, Any]:
    """What is set by hand is in TOML. `tools/fit` writes the JSON files, which complete it."""
    numbers = read_toml(TABLES / f"{table}.toml", "table of rules")
    for fitted in sorted(TABLES.glob("*.json")) if table == "current" else []:
        numbers = laid_over(numbers, msgspec.json.decode(fitted.read_bytes())["rules"])
    return numbers


def laid_over(under: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    """Both tables in one, at every depth. Where both have a value, `over` stands."""
    return under | {
        key: laid_over(under.get(key, {}), value) if isinstance(value, dict) else value
        for key, value in over.items()
    }
