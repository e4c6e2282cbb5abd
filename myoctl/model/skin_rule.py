"""The numbers of the guards. `guards/odds.py` has the formulas for those at the skin."""

from typing import Annotated

from msgspec import Meta

from myoctl.base.toml import Settings


class Bars(Settings, frozen=True):
    """How the log odds of one fault are summed over looks, in nats."""

    to_name: float  # a look counts for a fault by as much as its odds are above this
    to_clear: float  # and against a named one, by as much as they are below this
    plain: float  # the sum from which the fault is named
    most_against: float  # in one look


class ChannelWeights(Settings, frozen=True):
    """Of the signs of one channel's fault, in the order in which the kernel takes them."""

    apart: float = 0  # the log of what its closest correlation lacks of 1
    misfit: float = 0  # how much better the window fits a class without it
    sharing: float = 0
    wander: float = 0
    loudness: float = 0  # up to `loud`
    peakedness: float = 0  # from 0 to 1
    humming: float = 0
    mean_sharing: float = 0  # over all channels
    mean_wander: float = 0
    mean_loudness: float = 0


class Bridged(Settings, frozen=True):
    """Two channels give one signal."""

    bars: Bars
    weights: ChannelWeights
    nearer: float  # a bridge lies this many times nearer to a correlation of 1 than calibration did
    most_apart: float  # and at least this near


class NoContact(Settings, frozen=True):
    """A channel fits no class, shares nothing with the others, and does not stir with them."""

    bars: Bars
    weights: ChannelWeights
    bias: float
    like_noise: float  # for a channel whose muscle could pass for noise in calibration
    lonely: float  # for one beside a channel that is out, with which it may have shared its muscle


class Miscalibrated(Settings, frozen=True):
    """A channel may well carry muscle, but so unlike calibration that it alone misleads."""

    bars: Bars
    weights: ChannelWeights
    bias: float
    fewest_channels: int  # without a majority, nothing says which channel misleads


class Gain(Settings, frozen=True):
    """All is loud, and would fit if it were not."""

    bars: Bars
    bias: float
    gain: float
    loudness: float
    strangeness: float
    peakedness: float
    ceiling: float  # the odds are at most this times the sign `gain`
    least: Annotated[
        float, Meta(gt=0)
    ]  # no gesture is made this many times harder than in calibration


class OffArm(Settings, frozen=True):
    """All is loud, Gaussian, independent and like no class."""

    bars: Bars
    bias: float
    strangeness: float
    loudness: float
    wander: float
    mean_sharing: float
    most_sharing: float
    peakedness: float
    like_noise: float
    few: float  # for each channel short of `enough_channels`, since so few prove little
    enough_channels: int
    unsettled_wander: float  # stands in until there have been looks enough
    one_off: float = 0  # once an electrode has lost contact, since leaving it out hides misfit


class Interference(Settings, frozen=True):
    """One signal reaches every channel, even those that are far apart."""

    bars: Bars
    bias: float
    mean_correlation: float
    least_correlation: float
    strangeness: float
    wander: float
    loudness: float
    peakedness: float
    unsettled_wander: float
    ceiling: float  # the odds are at most this times the correlation beyond what is usual
    beyond_usual: float  # a usual mean correlation is calibration's plus this,
    usual_range: tuple[float, float]  # within this range
    precedence: float = 0  # nats, in the choice of a word: no other fault makes the channels alike


class LikeNoise(Settings, frozen=True):
    """How far a channel's muscle could pass for noise in calibration, from 0 to 1."""

    bias: float
    sharing: float
    peakedness: float


class SkinRule(Settings, frozen=True):
    most_for: float  # nats that one look can add
    memory: float  # the most that the sum reaches
    stirring: float  # the loudness from which a channel is not relaxed
    alike: float  # the correlation from which even a relaxed arm is examined
    loud: float  # more loudness than this says no more
    may_be_turned: float  # the strangeness from which other placements are tried
    like_noise: LikeNoise
    bridged: Bridged
    no_contact: NoContact
    miscalibrated: Miscalibrated
    gain: Gain
    off_arm: OffArm
    interference: Interference
    # Nats by which one named fault of all must lead another, to replace its word. None for never.
    rename: float | None = None


class EnvelopeRule(Settings, frozen=True):
    """When an envelope is stuck: see `guards/envelope.py`. A rise is counted from its rest."""

    span_s: Annotated[float, Meta(ge=0.5, le=60)]  # over which its wander is measured
    least_wander: float  # of its rise. Less is never muscle,
    most_wander: float  # and more always may be.
    beyond_ripple: float  # Between them, muscle wanders this many times more than its ripple would
    relaxed: float  # of its range in calibration: a smaller rise is rest, however steady
    saturated: float  # of that range: from here up it may lie at the top of its scale,
    working: float  # if another, which wanders, has risen by this much of its own
    name_s: float  # of looks that find it steady
    clear_s: float  # of looks that find it wandering. One that finds it relaxed is enough


class SourceRule(Settings, frozen=True):
    """When a device does not send what was calibrated on: see `guards/source.py`."""

    weak: float  # of the relaxed arm's noise, which most channels' range must be under
    weak_level: float  # of an envelope's level at rest, which varies more from day to day
    weak_s: float
    counter_s: float  # for which a channel must count, or hold a plot's limit
