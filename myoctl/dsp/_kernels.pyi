# Arrays are float64, one row a channel. Those that are read come first, then those that are
# written, then numbers. The C sources say what each kernel does.
from collections.abc import Callable
from types import EllipsisType
from typing import TypeVar

from myoctl.base.arrays import Floats

_Result = TypeVar("_Result")
VERSION: int

# The kernel as a function of only those arguments that are `...` here. `compiled.bind` calls this.
def bind(
    kernel: Callable[..., _Result], /, *arguments: Floats | float | EllipsisType
) -> Callable[..., _Result]: ...

# channels.c
def sos_filter(x: Floats, sos: Floats, state: Floats, out: Floats, /) -> None: ...
def raw_statistics(x: Floats, out: Floats, /) -> None: ...
def count_outside(statistics: Floats, limits: Floats, narrowest: Floats, /) -> tuple[float]: ...
def digests(rows: Floats, out: Floats, /) -> None: ...
def time_features(x: Floats, thresholds: Floats, out: Floats, /) -> None: ...
def log_amplitudes(time: Floats, floors: Floats, out: Floats, samples: int, /) -> None: ...
def spectral_features(power: Floats, frequencies: Floats, out: Floats, /) -> None: ...
def burg(x: Floats, out: Floats, /) -> None: ...
def entropies(x: Floats, out: Floats, /) -> None: ...
def log_bands(power: Floats, edges: Floats, floors: Floats, out: Floats, /) -> None: ...
def correlations(
    x: Floats, floors: Floats, pairs: Floats, out: Floats, of_steps: bool, /
) -> None: ...

# spectrum.c
def power(x: Floats, roots: Floats, weights: Floats, out: Floats, /) -> None: ...

# hum.c
def remember(window: Floats, history: Floats, at: int, count: int, /) -> None: ...
def unroll(
    history: Floats, scales: Floats, taper: Floats, out: Floats, at: int, /
) -> tuple[float]: ...
def prominence(
    power: Floats, work: Floats, loudness: Floats, out: Floats, least: float, half: int, /
) -> None: ...
def mains(raw: Floats, waves: Floats, out: Floats, /) -> None: ...

# skin.c
def texture(
    x: Floats,
    amplitudes: Floats,
    noise: Floats,
    looks: Floats,
    table: Floats,
    correlations: Floats,
    newest: int,
    kept: int,
    chance: float,
    gaussian: float,
    peaked: float,
    /,
) -> None: ...
def humming(hum: Floats, usual: Floats, rms: Floats, marks: Floats, /) -> tuple[float]: ...
def overall(
    table: Floats, correlations: Floats, good: Floats, work: Floats, chance: float, /
) -> tuple[float, ...]: ...
def attribute(
    point: Floats,
    gradient: Floats,
    centres: Floats,
    centres_along: Floats,
    louder: Floats,
    least_gains: Floats,
    columns: Floats,
    recipes: Floats,
    distances: Floats,
    out: Floats,
    step: int,
    mirrored: bool,
    degrees: float,
    kept: float,
    power: float,
    /,
) -> tuple[float, float, float]: ...
def channel_odds(
    table: Floats,
    misfit: Floats,
    humming: Floats,
    least_rms: Floats,
    weights: Floats,
    offsets: Floats,
    out: Floats,
    loud: float,
    /,
) -> None: ...
def weigh(
    odds: Floats, bars: Floats, evidence: Floats, most_for: float, memory: float, /
) -> tuple[float, float, float]: ...

# space.c
def whiten(
    row: Floats, order: Floats, lower: Floats, offset: Floats, point: Floats, gradient: Floats, /
) -> None: ...
def distances(
    row: Floats,
    order: Floats,
    directions: Floats,
    offset: Floats,
    centres: Floats,
    work: Floats,
    out: Floats,
    plus: float,
    /,
) -> None: ...
def waves(row: Floats, rounds: Floats, table: Floats, out: Floats, /) -> None: ...
def turned_squares(waves: Floats, blocks: Floats, table: Floats, out: Floats, /) -> None: ...
def turned_products(
    waves: Floats,
    weights: Floats,
    table: Floats,
    squares: Floats,
    constants: Floats,
    out: Floats,
    /,
) -> tuple[float, float]: ...

# classes.c
def mix(
    distances: Floats, belief: Floats, out: Floats, power: int, exponent: float, /
) -> tuple[float, float]: ...
def forward(seen: Floats, belief: Floats, persistence: float, novelty: float, /) -> None: ...
def fill_slot(
    amplitudes: Floats,
    good: Floats,
    distances: Floats,
    patterns: Floats,
    evidence: Floats,
    tallies: Floats,
    work: Floats,
    same: float,
    follow: float,
    fill: float,
    memory: float,
    nats: float,
    growth: float,
    /,
) -> None: ...
def believe(
    prior: Floats,
    evidence: Floats,
    tallies: Floats,
    work: Floats,
    belief: Floats,
    cost_of_moving: float,
    /,
) -> tuple[float]: ...
def adapt(
    residual: Floats,
    centres: Floats,
    squares: Floats,
    seconds: Floats,
    residuals: Floats,
    work: Floats,
    offsets: Floats,
    label: int,
    step_s: float,
    follow_s: float,
    trust_s: float,
    own_share: float,
    unseen: float,
    reach: float,
    longest: float,
    /,
) -> None: ...
def follow(
    point: Floats, centres: Floats, mean: Floats, residual: Floats, label: int, share: float, /
) -> None: ...
def residuals(
    point: Floats,
    run_mean: Floats,
    centres: Floats,
    offsets: Floats,
    out: Floats,
    best: int,
    rest: int,
    degrees: float,
    /,
) -> tuple[float, float, float]: ...

# rule.c
def average(x: Floats, rates: Floats, means: Floats, /) -> None: ...
def network(
    x: Floats, weights: Floats, bias: Floats, from_hidden: Floats, units: Floats, /
) -> None: ...
def departure(
    amplitudes: Floats,
    good: Floats,
    offsets: Floats,
    baseline: Floats,
    levels: Floats,
    least: float,
    /,
) -> tuple[float, float, float]: ...
