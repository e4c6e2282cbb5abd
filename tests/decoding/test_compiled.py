"""The step's compiled sums against their definitions. tools/sanitize runs these under ASan too."""

from functools import partial

import msgspec
import numpy as np
import pytest

from myoctl.control.classes.alignment import Alignment
from myoctl.control.classes.centroids import Centroids
from myoctl.control.classes.starting import ForwardFilter
from myoctl.dsp.compiled import kernels
from myoctl.dsp.texture import LOOKS, TextureMeter
from myoctl.model.placements import Placement
from myoctl.model.skin_rule import ChannelWeights
from tests.decoding import definitions as d

close = partial(np.testing.assert_allclose, rtol=1e-9, atol=1e-9)


@pytest.fixture
def random():
    return np.random.default_rng(0)


@pytest.mark.parametrize("bins", [2, 7, 26, 101, 1001])
def test_prominence(random, bins):
    power, half = random.exponential(size=(3, bins)).round(1) ** 2, min(10, bins // 2)
    for least in (0.1, 4):
        loudness, found = np.empty((2, bins))
        kernels.prominence(power, np.empty(3), loudness, found, least, half)
        close(loudness, power.mean(axis=0))
        close(found, d.prominence(power, half) * (d.peaks(loudness) & (loudness > least)))


def test_a_circular_history_gives_back_its_newest_samples_in_order(random):
    signal, history, scales = random.normal(size=(3, 200)), np.zeros((3, 23)), np.array([2, 0, 3.0])
    for end in range(9, 200, 7):
        fresh, n = 7 if end > 9 else 9, min(end, 23)
        kernels.remember(signal[:, end - 9 : end], history, (end - fresh) % 23, fresh)
        taper, out = random.random(n), np.empty((3, n))
        expected = (scales[:, None] * signal[:, end - n : end])[::2]
        close(kernels.unroll(history, scales, taper, out, (end - n) % 23), (expected**2).sum())
        close(out[:2], expected * taper)


@pytest.mark.parametrize("n", [1, 3, 4, 5, 18, 41])
def test_whitening_and_distances(random, n):
    row, offset, point, gradient = random.normal(size=(4, n))
    order, lower = random.permutation(n), np.tril(random.normal(size=(n, n)))
    kernels.whiten(row, 1.0 * order, lower, offset, point, gradient)
    close(point, lower @ row[order] + offset)
    close(gradient, lower.T @ point)
    centres, found = random.normal(size=(6, n)), np.empty((1, 6))
    kernels.distances(row, 1.0 * order, lower, offset, centres, np.empty(2 * n), found, 3)
    close(found[0], ((point - centres) ** 2).sum(axis=1) + 3)
    mean, residual = row.copy(), np.empty(n)
    kernels.follow(point, centres, mean, residual, 4, 0.25)
    close([mean, residual], [0.75 * row + 0.25 * point, point - centres[4]])


@pytest.mark.parametrize(("channels", "n"), [(2, 7), (5, 50), (9, 251), (32, 500)])
def test_texture_and_the_odds_of_each_channel(random, channels, n):
    windows = random.normal(size=(8, channels, channels)) @ random.laplace(size=(8, channels, n))
    windows[3:, 1] = 0  # a channel dies
    noise, good = random.uniform(0.1, 3, channels), np.arange(channels) != 2
    meter = TextureMeter(noise)
    for count, window in enumerate(windows, 1):
        look = meter.look(window, np.abs(window).mean(axis=1))
        table, correlations = d.texture(windows[:count][-LOOKS:], noise, look.chance)
        close(look.table, table, atol=1e-5)  # the root of a variance that is 0 but for rounding
        close(look.correlations, correlations)
        overall = msgspec.structs.astuple(meter.overall(1.0 * good))
        close(overall, d.overall(look.table, correlations, good, look.chance))

        misfit, hums, offsets, odds = random.normal(size=(4, 1, channels))
        weights = ChannelWeights(*random.normal(size=10))
        kernels.channel_odds(
            look.table,
            misfit[0],
            hums[0],
            noise / 9,
            np.array([msgspec.structs.astuple(weights)]),
            offsets,
            odds,
            d.LOUD,
        )
        signs = d.channel_signs(look.table, misfit, hums)
        expected = offsets + sum(
            weight * signs[name] for name, weight in msgspec.structs.asdict(weights).items()
        )
        close(odds, np.where(table[0] < noise / 9, -np.inf, expected))


def test_humming_and_weighing(random):
    for count in [*range(1, 12)] * 20:
        hum, usual, rms, odds = random.lognormal([[0], [0], [-1], [0]], 1.5, (4, count))
        hum[random.random(count) < 0.1] = odds[random.random(count) < 0.1] = np.nan
        marks, expected = np.empty(count), d.humming(hum, usual, rms)
        assert kernels.humming(hum, usual, rms, marks) == (expected.sum(),)
        close(marks, expected)

        bars = random.integers([2, 5, 4, 9, 2], size=(count, 5)).astype(float)
        evidence = random.integers(11, size=count).astype(float)
        after, counts = d.weigh(odds, bars, evidence, 4, 10)
        assert kernels.weigh(odds, bars, evidence, 4, 10) == counts
        close(evidence, after)


@pytest.mark.parametrize("placements", [1, 48])
def test_mixing_the_placements(random, placements):
    distances, found = random.uniform(20, 90, (placements, 7)), np.empty(7)
    belief = random.dirichlet(np.ones(placements))
    by_class, probabilities = d.mix(distances, belief, 5, 10)
    close(kernels.mix(distances, belief, found, 5, 10), (by_class.argmin(), by_class.min()))
    close(found, probabilities)
    for overflowed in (np.inf, np.nan):
        distances[:, 3] = overflowed
        assert np.isnan(kernels.mix(distances, belief, found, 5, 10)[1])


@pytest.mark.parametrize(("step_s", "novelty"), [(0.05, 0.5), (0.1, 1), (0.2, 1)])
def test_the_forward_filter(random, step_s, novelty):
    smoothed, belief, kept = ForwardFilter(4, step_s, 0.7), np.full(4, 0.25), 0.7 ** (10 * step_s)
    for seen in random.dirichlet(np.ones(4), 20):
        belief = belief @ (kept * np.eye(4) + (1 - kept) / 4) * seen**novelty
        belief /= belief.sum()
        close(smoothed.update(seen.tolist()), belief)


def test_alignment(random):
    prior, gestures = -random.uniform(0, 7, 30), random.lognormal(size=(24, 5))
    windows = [
        (gestures[k] * random.uniform(1, 1.2, 5), random.random(5) > 0.03, misfit)
        for k in random.integers(24, size=60)
        for misfit in random.uniform(20, 200, (30, 3)) + random.uniform(0, 9, (5, 30, 3))
    ]
    alignment = Alignment(prior, 5, 0.1, d.ALIGNMENT)
    close(alignment.belief, np.exp(prior) / np.exp(prior).sum())
    for (amplitudes, good, misfit), belief in zip(
        windows, d.beliefs(prior, 0.1, windows), strict=True
    ):
        alignment.observe(amplitudes, None if good.all() else ~good, misfit)
        close(alignment.belief, belief)
        assert alignment.likeliest == belief.argmax()


@pytest.mark.parametrize("size", [0.5, 3, 50])
def test_adaptation(random, size):
    centres = random.normal(size=(5, 13))
    windows = [(k, size * (random.normal(size=13) + centres[k - 1])) for k in [0, 1, 1, 3] * 120]
    adaptation = Centroids(centres, 0.1, d.ADAPTED, Placement(), 8)
    for window, offsets in zip(windows, d.offsets(centres, 0.1, windows), strict=True):
        adaptation.observe(*window)
        close(adaptation.offsets, offsets)


def test_the_departure_from_a_baseline(random):
    amplitudes, offsets, baseline, levels = random.lognormal(size=(4, 7))
    good = np.arange(7) != 2
    found = kernels.departure(amplitudes, 1.0 * good, offsets, baseline - 2, levels, 0.1)
    close(levels, np.where(good, np.log(np.maximum(amplitudes - offsets, 0) + 0.1), baseline - 2))
    change = (levels - baseline + 2)[good]
    close(found, [change.mean(), change.std(), np.sqrt((np.maximum(change, 0) ** 2).mean())])
