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
from myoctl.model.start_rule import Positive, StartRule

TABLES = Path(__file__).with_name("tables")


class OnsetRule(Settings, frozen=True):
    """Efforts are in spans: from the floor to the median class's full speed."""

    least: Positive  # added to each amplitude, so that a quiet channel's noise is no change
    rise: float  # the RMS rise of the log amplitudes that is an onset
    pattern: float  # and the SD of their change that is one
    lasts_s: Positive  # after the last window that showed either, so that a hold does not flicker
    falls_s: Positive  # time constant of the baseline, toward a quieter arm
    rises_s: Positive  # and toward a louder one
    opening: Annotated[float, Meta(gt=0, le=1)]  # if this share of the first window
    quiet_opening: float  # has less than this share of its second half's effort, it has an onset
    firm: tuple[float, float]  # the effort of an unmistakable gesture: later, and at the start
    most_strangeness: float
    lead: float  # it also lies this many times nearer to a class than under any other turn
    grace_s: float  # for which such a one may move from the start
    near_rest: float  # a window is like a turned rest within this times its class's distance,
    like_rest: float  # and this share of the last windows being so makes a tone
    gesture_s: float  # a motion of this length that is let go shows that the limb is in use,
    in_use_s: float  # for so long a rest
    tell_s: float  # of holding a motion back, before the wearer is told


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
    most_strangeness: float  # whose strangeness does not,
    sure_nats: float  # and whose motions the start rule gives these odds
    displacement: DisplacementRule


class Rules(Settings, frozen=True, kw_only=True):
    # Classes are read as Student's t with this many degrees of freedom. A Gaussian's posterior is
    # far too sure, and surest far from every class; this one grows less sure with distance.
    degrees: Positive
    start: StartRule
    alignment: AlignmentRule
    today: TodayRule
    onset: OnsetRule | None = None  # None for EEG, whose level shows no movement
    hum: HumRule | None = None  # None where the signal has no spectrum, or rhythms of its own
    skin: SkinRule | None = None  # None but for raw EMG
    envelope: EnvelopeRule | None = None  # None but for an envelope
    source: SourceRule | None = None  # None for EEG


def rules_for(table: str, kind: Kind, high_passed: bool, weights: str = "steady") -> Rules:
    """The rules of one of the `tables`, for a kind of signal and a recipe's `policy.weights`.

    An envelope that is `high_passed` as EMG would be is left with its ripple, and so with its hum.
    """
    numbers = laid_over(_read(table), {} if table == "current" else _read("corrections"))
    if "networks" in numbers:  # before format 3, short windows had weights of their own
        numbers["start"] = numbers["start"] | numbers.pop("networks")[weights]
    if kind != "envelope":
        del numbers["envelope"]
    if kind == "eeg":
        del numbers["source"], numbers["onset"]
    if kind != "emg":
        del numbers["skin"]
        if not high_passed:
            del numbers["hum"]
    return msgspec.convert(numbers, Rules)


@cache
def current() -> Rules:
    """Those that training gives to a usual model."""
    return rules_for("current", "emg", True)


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
