"""The numbers of the start rule: a small network, and the names of its inputs."""

from typing import Annotated

from msgspec import Meta

from myoctl.base.toml import Settings

Positive = Annotated[float, Meta(gt=0, le=1e6)]
# Of one motion of a window. `control/classes/signs.py` defines them.
SIGNS = (
    *("odds", "odds_today", "misfit", "run_misfit", "weakness", "faintness", "reach", "known"),
    *("lead_on_turned", "lead_on_everyday", "unseen", "displacement"),
    *("strangeness", "effort", "own_effort", "pattern"),
)
# Among pairs, the odds over the last few windows; 1 if there are pairs; the step in seconds; the
# log of the seconds for which the motion has been named; and 1 if this is its first window.
CONTEXT = ("recent_odds", "paired", "step_s", "run", "first")
# Averaged over each span: the effort less the present one, changes of class a second, and the
# share of windows with a gesture that was not clear, and with one that was held.
OF_ARM = ("effort_before", "changes", "unclear", "any_held")
OF_MOTION = ("named", "clear", "held")  # the shares of windows in which this motion was each


def input_names(spans_s: list[float]) -> list[str]:
    """A `soft` sign is its asinh, and a `mean` sign is the mean of that over the motion's run."""
    return [
        *SIGNS,
        *CONTEXT,
        *(f"{kind}_{sign}" for kind in ("soft", "mean") for sign in SIGNS),
        *(f"{name}_{span:g}s" for name in (*OF_ARM, *OF_MOTION) for span in spans_s),
    ]


class Network(Settings, frozen=True):
    """One layer of rectified hidden units, beside a linear path from the inputs to the outputs.

    The outputs are log odds: to start, to go on, and then any number that neither may exceed.
    """

    bias: list[float]  # of each unit: the outputs, and then the hidden ones
    weights: dict[str, list[float]]  # from each input that counts, to each unit
    from_hidden: list[list[float]]  # from each hidden unit, to each output

    def __post_init__(self) -> None:
        outputs = len(self.bias) - len(self.from_hidden)
        sizes = {len(row) for row in self.weights.values()}, {len(row) for row in self.from_hidden}
        if outputs < 2 or sizes != ({len(self.bias)}, {outputs}):
            raise ValueError("the layers of its start rule do not fit each other")


class TaughtRule(Settings, frozen=True):
    """Against movement that was taught: see `control/classes/taught.py`."""

    spread: Positive  # the weight of a lesson's own covariance, beside the classes'
    nearest: Annotated[int, Meta(ge=1)]  # of a lesson's patterns, against which a class is set
    margin: float  # the boundary lies half way, but at least this many SDs from the class
    wary: float  # of the way from the boundary to the class, within which a start is harder
    nats: float  # by so much for each whole way
    ends: float  # on that scale, below which even a motion that is under way stops


class StartRule(Settings, frozen=True):
    network: Network
    spans_s: Annotated[list[Positive], Meta(min_length=1, max_length=20)]
    run_s: Positive  # time constant of the mean over a run
    held_s: float  # the length of run from which a clear window is held
    cooling: Positive  # nats off going on, for each second since the motion last moved the limb
    displaced: float  # past this displacement the model no longer fits,
    displacement_cost: float  # and each unit costs so many nats
    held_back: tuple[float, float]  # the displacement at which the wearer is told; and with pairs
    pairs_smoothing: Annotated[float, Meta(ge=0, le=0.99)]  # of `recent_odds`
    slowest_share: Annotated[float, Meta(gt=0, le=1)]  # of the speed of a pair's faster motion
    taught: TaughtRule

    def __post_init__(self) -> None:
        if unknown := self.network.weights.keys() - input_names(self.spans_s):
            raise ValueError(f"its start rule has an unknown input, {min(unknown)!r}")
