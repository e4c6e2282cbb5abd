# Arrays are float64, one row a channel. Those that are read come first, then those that are
# written, then numbers. The C sources say what each kernel does.
from myoctl.base.arrays import Floats

VERSION: int

# channels.c
def sos_filter(x: Floats, sos: Floats, state: Floats, out: Floats, /) -> None: ...
def raw_statistics(x: Floats, out: Floats, /) -> None: ...
def count_outside(statistics: Floats, limits: Floats, narrowest: Floats, /) -> tuple[float]: ...
def time_features(x: Floats, thresholds: Floats, out: Floats, /) -> None: ...
def log_amplitudes(time: Floats, floors: Floats, out: Floats, samples: int, /) -> None: ...
def spectral_features(power: Floats, frequencies: Floats, out: Floats, /) -> None: ...
def burg(x: Floats, out: Floats, /) -> None: ...
def entropies(x: Floats, out: Floats, /) -> None: ...
def correlations(
    x: Floats, floors: Floats, pairs: Floats, work: Floats, out: Floats, of_steps: bool, /
) -> None: ...
def power(spectrum: Floats, weights: Floats, out: Floats, /) -> None: ...

# hum.c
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
def blame(
    point: Floats,
    centres: Floats,
    along: Floats,
    centres_along: Floats,
    louder: Floats,
    least_gains: Floats,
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
    blame: Floats,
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

# classes.c
def add_squares(points: Floats, norms: Floats, sums: Floats, /) -> None: ...
def mix(
    distances: Floats, belief: Floats, out: Floats, power: int, exponent: float, /
) -> tuple[float, float]: ...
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
def witness(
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
