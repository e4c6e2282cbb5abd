"""The step's compiled sums, in plain NumPy: the oracles of test_compiled.py."""

import numpy as np

from myoctl.dsp.columns import turned
from myoctl.dsp.texture import GAUSSIAN_MAV, PEAKED_MAV
from myoctl.model.placements import ways
from myoctl.model.rules import current

ALIGNMENT, ADAPTED, LOUD = current().alignment, current().today.adapted, current().skin.loud


def prominence(power, half):
    """Over the median of each stretch of bins, or that of the stretch before if it is higher."""
    bins = power.shape[1]
    starts = np.minimum(np.arange(0, bins, half), bins - 2 * half)
    medians = np.sort(power[:, starts[:, None] + np.arange(2 * half)])[:, :, half]
    either = np.maximum(medians, medians[:, np.maximum(np.arange(len(starts)) - 1, 0)])
    return (power / (np.repeat(either, half, axis=1)[:, :bins] + 1e-9)).mean(axis=0)


def peaks(loudness):
    padded = np.pad(loudness, 1, mode="reflect")
    return (loudness >= padded[:-2]) & (loudness > padded[2:])


def texture(windows, noise, chance):
    """The table and the correlations of (looks, channels, n) windows, the newest last."""
    apart, n = 1 - np.eye(len(noise)), windows.shape[2]
    products = windows @ windows.mT
    rms = np.sqrt((windows**2).mean(axis=2)) + 1e-6 * noise
    loudness = np.log(rms / noise + 0.1)
    sizes = np.sqrt(products.mean(axis=0).diagonal()) + 1e-6 * noise
    correlations = apart * np.abs(products.mean(axis=0)) / np.outer(sizes, sizes)
    shape = (np.abs(windows).mean(axis=2) / rms).mean(axis=0)
    table = [
        rms[-1],
        loudness[-1],
        np.log(loudness.std(axis=0) + 0.05),
        (GAUSSIAN_MAV - shape) / (GAUSSIAN_MAV - PEAKED_MAV),
        (apart * np.abs(products[-1]) / np.outer(rms[-1], rms[-1]) / n).max(axis=1),
        np.maximum(correlations.max(axis=1) - chance, 0),
    ]
    return np.array(table), correlations


def lower_median(values):
    return np.sort(values)[(len(values) - 1) // 2]


def overall(table, correlations, good, chance):
    _, loudness, wander, peakedness, _, _ = table[:, good]
    among = correlations[good][:, good]
    sharing, pairs = (
        np.maximum(among.max(axis=1) - chance, 0),
        among[~np.eye(len(among), dtype=bool)],
    )
    of_all = table[1].max(), table[4].max()
    of_good = (
        lower_median(loudness),
        loudness.min(),
        peakedness.mean(),
        sharing.mean(),
        sharing.max(),
    )
    return *of_all, *of_good, wander.mean(), wander.max(), pairs.mean(), pairs.min()


def humming(hum, usual, rms):
    median = lower_median(hum)
    return (hum > usual) & (hum > 2 * rms) & (hum > 3 * median) & (median < usual)


def channel_signs(table, misfit, hums):
    """By the names of `ChannelWeights`."""
    _, loudness, wander, peakedness, closest, sharing = table
    own = {"sharing": sharing, "wander": wander, "loudness": np.minimum(loudness, LOUD)}
    return {
        "apart": np.log(1.00001 - np.minimum(closest, 1)),
        "misfit": misfit,
        "peakedness": np.clip(peakedness, 0, 1),
        "humming": hums,
        **own,
        **{f"mean_{name}": sign.mean() for name, sign in own.items()},
    }


def weigh(odds, bars, evidence, most_for, memory):
    named, bar, most_against, plain, counted = bars.T
    steps = np.fmin(np.fmax(odds - bar, -most_against), most_for)
    evidence = np.clip(evidence + counted * steps, 0, memory)
    marks = (steps > 0) & (named == 0), (evidence > plain) != named, evidence > 0
    return evidence, tuple(each.sum() for each in marks)


def mix(distances, belief, power, exponent):
    """Each class's distance over all placements, and its probability."""
    by_class = (belief @ distances**-power) ** (-1 / power)
    return by_class, by_class**-exponent / (by_class**-exponent).sum()


def turned_copies(gestures, extractor):
    columns, channels = extractor.columns, extractor.channels
    orders = np.unique([turned(columns, channels, *way) for way in ways(extractor)], axis=0)
    return gestures[:, orders[1:]].reshape(-1, extractor.width)  # the first changes nothing


def beliefs(prior, step_s, windows):
    """`Alignment.belief` after each of the (amplitudes, good channels, distances)."""
    a, slots = ALIGNMENT, ALIGNMENT.slots
    patterns, evidence = np.full((slots, len(windows[0][0])), 1e3), np.zeros((slots, len(prior)))
    weights, counts, last_used = np.zeros((3, slots))
    for amplitudes, good, distances in windows:
        logs = np.log(amplitudes + 0.01 * amplitudes.mean())
        pattern = np.where(good, logs - logs[good].mean(), 0)
        differences = ((patterns - pattern) ** 2).mean(axis=1)
        slot = differences.argmin()
        if differences[slot] > a.same_pattern**2:
            slot = weights.argmin()
            weights[slot] = counts[slot] = 0
        counts[slot] += 1
        last_used[slot] = last_used.max() + 1
        rate = max(1 / counts[slot], step_s / a.follow_s)
        patterns[slot] += rate * (pattern - patterns[slot])
        misfit = np.log(distances.min(axis=1) / distances.min())
        evidence[slot] += rate * (-a.gesture_nats * np.log1p(a.growth * misfit) - evidence[slot])
        weight, gained = weights[slot], step_s / a.fill_s * (1 - weights[slot])
        weights *= np.exp(-gained / a.memory)
        weights[slot] = weight + gained

        since = np.cumsum((weights[:, None] * evidence)[np.argsort(-last_used)], axis=0)
        stayed = prior + since[-1]
        before = (stayed - since).max(axis=1, keepdims=True)  # the older slots, at their best
        belief = np.exp(np.maximum(stayed, (before + since).max(axis=0) - a.cost_of_moving))
        yield belief / belief.sum()


def offsets(centres, step_s, windows):
    """`Centroids.offsets` after each of the (label, residual)."""
    a, apart = ADAPTED, centres[None] - centres[:, None]
    squares = (apart**2).sum(axis=2)
    toward = apart / np.where(squares > 0, squares, 1)[:, :, None]
    seconds, residuals = np.zeros(len(centres)), np.zeros(centres.shape)
    for label, residual in windows:
        seconds[label] = min(seconds[label] + step_s, a.follow_s)
        residuals[label] += step_s / seconds[label] * (residual - residuals[label])
        trust = (seconds / (seconds + a.trust_s))[:, None]
        common = (trust * residuals).sum(axis=0) / (trust.sum() + a.unseen_classes)
        wanted = common + a.own_share * trust * (residuals - common)
        nearing = np.vecdot(toward, wanted[:, None]).max(axis=1) / a.reach
        length = np.linalg.norm(wanted, axis=1) / np.sqrt(squares.max(axis=1).min())
        yield wanted / np.maximum(np.maximum(nearing, length), 1)[:, None]
