"""The project's own models of faults at the skin, each from its physical cause.

A model takes (n, channels) samples about zero, the rate, a random generator, and `size`, the RMS
of the disturbance. It draws whatever else the cause leaves open, so no two calls give one fault.
None is a recording of a fault.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from myoctl.base.arrays import Floats

FINE_HZ = 4000  # what is picked up is made at this rate or more, and aliased by sampling


class Faulted(NamedTuple):
    samples: Floats
    channels: tuple[int, ...] = ()  # those to blame, from 0; none if the fault is of all


Model = Callable[[Floats, float, Generator, float], Faulted]


def _unit(signal: Floats) -> Floats:
    centred = signal - signal.mean(axis=0)
    scaled: Floats = centred / np.maximum(centred.std(axis=0), 1e-12)
    return scaled


def noise(n: int, channels: int, rate: float, random: Generator) -> Floats:
    """Gaussian, of RMS 1: thermal noise, flicker noise, or either through an EMG amplifier."""
    hz = np.fft.rfftfreq(n, 1 / rate)
    shape = np.maximum(hz, 5) ** -random.choice([0, random.uniform(0, 0.6)])
    if random.random() < 0.5:
        low, high = random.uniform(10, 60), random.uniform(100, 450)
        shape = shape * hz / np.hypot(hz, low) / (1 + (hz / high) ** 2)
    white = np.fft.rfft(random.normal(size=(n, channels)), axis=0)
    return _unit(np.fft.irfft(white * shape[:, None], n, axis=0))


def drift(n: int, channels: int, rate: float, random: Generator, seconds: float) -> Floats:
    """A smooth random course, of SD about 1, that takes so many seconds to change."""
    knots = random.normal(size=(channels, int(n / rate / seconds) + 2))
    at = np.arange(n) / rate / seconds
    return np.column_stack([np.interp(at, np.arange(len(each)), each) for each in knots])


def mains(n: int, channels: int, rate: float, random: Generator) -> Floats:
    """Hum of RMS 1, with the odd harmonics of rectifier loads. Each lead shifts its phase."""
    hz = random.choice([50, 60]) + random.normal(0, 0.1) + 0.02 * drift(n, 1, rate, random, 5)
    phase = 2 * np.pi * np.cumsum(hz, axis=0) / rate + random.uniform(0, 7, channels)
    distortion = random.uniform(0, 1)
    sizes = {1: 1.0} | {k: distortion * random.uniform(0.3, 1) / k for k in (3, 5, 7)}
    waves = [size * np.sin(k * phase + random.uniform(0, 7)) for k, size in sizes.items()]
    return _unit(np.sum(waves, axis=0))


def _open_inputs(n: int, channels: int, rate: float, random: Generator) -> Floats:
    """An input with no skin under it is an aerial: its own noise, and in most rooms hum."""
    own = noise(n, channels, rate, random)
    if random.random() < 0.6:
        return own
    return _unit(mains(n, channels, rate, random) + 10 ** random.uniform(-1.3, 0) * own)


def _couplings(channels: int, random: Generator) -> Floats:
    """A common voltage becomes a signal by the mismatch of each pair's impedances, either way."""
    signs = random.choice([-1, 1], channels) if random.random() < 0.5 else 1
    couplings: Floats = signs * random.lognormal(0, random.uniform(0.1, 0.6), channels)
    return couplings


def _with(samples: Floats, channel: int, column: Floats) -> Faulted:
    changed = samples.copy()
    changed[:, channel] = column
    return Faulted(changed, (channel,))


def lifted(samples: Floats, rate: float, random: Generator, size: float) -> Faulted:
    """One electrode has left the skin."""
    channel = int(random.integers(samples.shape[1]))
    return _with(samples, channel, size * _open_inputs(len(samples), 1, rate, random)[:, 0])


def dry(samples: Floats, rate: float, random: Generator, size: float) -> Faulted:
    """A high impedance divides the muscle's voltage, and adds noise that follows the pressure."""
    n, channel = len(samples), int(random.integers(samples.shape[1]))
    pressure = np.exp(random.uniform(0, 0.4) * drift(n, 1, rate, random, 1))
    added = size * pressure * _open_inputs(n, 1, rate, random)
    return _with(samples, channel, random.uniform(0.1, 0.6) * samples[:, channel] + added[:, 0])


def bridged(samples: Floats, rate: float, random: Generator, size: float) -> Faulted:
    """A film of sweat draws two neighbours toward their mean. It has no size."""
    first = int(random.integers(samples.shape[1] - 1))
    changed = samples.copy()
    pair = changed[:, first : first + 2]
    pair += random.uniform(0.9, 1) * (pair.mean(axis=1, keepdims=True) - pair)
    return Faulted(changed, (first, first + 1))


def one_gain(samples: Floats, rate: float, random: Generator, size: float) -> Faulted:
    """One channel's amplifier is set some steps higher or lower. It has no size."""
    channel, factor = int(random.integers(samples.shape[1])), 2 ** random.uniform(3, 5)
    return _with(samples, channel, samples[:, channel] * factor ** random.choice([1, 1, -1]))


def gain(samples: Floats, rate: float, random: Generator, size: float) -> Faulted:
    """Every amplifier is set some steps higher. It has no size."""
    return Faulted(samples * 2 ** random.uniform(3, 5.5))


def off_arm(samples: Floats, rate: float, random: Generator, size: float) -> Faulted:
    """Every input is open, and no two amplifiers are equally noisy."""
    n, channels = samples.shape
    sizes = size * random.lognormal(0, random.uniform(0.1, 0.6), channels)
    return Faulted(sizes * _open_inputs(n, channels, rate, random))


def motor(samples: Floats, rate: float, random: Generator, size: float) -> Faulted:
    """A motor on the amplifier's supply: the commutator's pulses, and the brushes' sparks."""
    n, channels = samples.shape
    fine = -int(-FINE_HZ // rate)
    speed = random.uniform(70, 400) * np.exp(0.1 * drift(n * fine, 1, rate * fine, random, 0.5))
    pulses = (np.cumsum(speed) / (rate * fine) % 1 < random.uniform(0.1, 0.5))[::fine]
    common = _unit(pulses[:, None].astype(np.float64)) + 10 ** random.uniform(-1, 1) * noise(
        n, 1, rate, random
    )
    load = np.exp(random.uniform(0, 0.3) * drift(n, 1, rate, random, 0.7))
    return Faulted(samples + size * _unit(common * load) * _couplings(channels, random))


def reference(samples: Floats, rate: float, random: Generator, size: float) -> Faulted:
    """A noisy reference electrode, which every channel is measured against."""
    n, channels = samples.shape
    return Faulted(samples + size * noise(n, 1, rate, random) * _couplings(channels, random))


def hum(samples: Floats, rate: float, random: Generator, size: float) -> Faulted:
    """The body floats at the mains frequency. Hum is removed, so the limb should go on."""
    n, channels = samples.shape
    return Faulted(samples + size * mains(n, 1, rate, random) * _couplings(channels, random))


def knocks(samples: Floats, rate: float, random: Generator, size: float) -> Faulted:
    """The socket is bumped about once a second, and each electrode's half-cell voltage rings."""
    changed, after = samples.copy(), np.arange(round(0.3 * rate)) / rate
    for start in random.integers(len(samples), size=round(len(samples) / rate)):
        ring = np.exp(-after / 0.05) * np.sin(2 * np.pi * random.uniform(4, 25) * after)
        struck = changed[start : start + len(after)]
        struck += 3 * size * np.outer(ring, random.normal(size=samples.shape[1]))[: len(struck)]
    return Faulted(changed)


# Each model, and the word that should name it; None where the limb should simply go on.
MODELS: dict[Model, str | None] = {
    lifted: "no_contact",
    dry: "no_contact",
    bridged: "bridged",
    one_gain: "miscalibrated",
    gain: "gain",
    off_arm: "off_arm",
    motor: "interference",
    reference: "interference",
    hum: None,
    knocks: None,
}


def stuck_envelope(
    n: int, rate: float, random: Generator, level: float, ripple: float, humming: bool
) -> Floats:
    """An electrode that rectifies and smooths steady hum gives a steady level.

    On it is the converter's own noise, or what is left of the hum, aliased by sampling.
    `ripple` is an RMS.
    """
    left = mains(n, 1, rate, random) if humming else random.normal(size=(n, 1))
    stuck: Floats = level + ripple * left[:, 0]
    return stuck
