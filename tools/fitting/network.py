"""Fitting the start rule's network to the figures themselves, and not window by window.

With s the chance of starting at a row and g that of going on, the chance of moving is

    m[t] = s[t] + (1 - s[t]) g[t] m[t - 1].

Every figure is nearly a sum over m and over the starts s (1 - m[t - 1]), so it has a gradient. The
chances are made sharper as the fit goes on, until they are nearly the threshold that the rule has.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from fitting.figures import FIGURES, Scorer, accepted, shares
from fitting.rows import Singles
from myoctl.base.arrays import Bools, Floats

HIDDEN, EPOCHS, WARM_EPOCHS = 24, 14, 2  # the first fit window by window, from which it sets out
BATCH, PIECE = 6000, 100  # rows
RATE, DECAY, JITTER = 6e-3, 2.5, 0.25  # Adam's rate; the weights' penalty; SDs of noise on inputs
SHARPEST = 2.5
WINDOW_BY_WINDOW, LATER = 3.0, 0.04  # the weight of that loss at first, and its share afterwards
LONGEST_REACH = 64  # rows, through which a start is followed


class Layers(NamedTuple):
    to_hidden: Singles
    hidden_bias: Singles
    from_hidden: Singles
    direct: Singles
    bias: Singles

    def __call__(self, inputs: Singles) -> tuple[Singles, Singles]:
        hidden = np.maximum(inputs @ self.to_hidden + self.hidden_bias, 0)
        return hidden, hidden @ self.from_hidden + inputs @ self.direct + self.bias


def recurrence(carry: Singles, added: Singles) -> Singles:
    """y[t] = carry[t] y[t - 1] + added[t], by doubling."""
    carry, total, lag = carry.copy(), added.copy(), 1
    while lag < LONGEST_REACH:
        total[lag:] += carry[lag:] * total[:-lag]
        carry[lag:] *= carry[:-lag].copy()
        lag *= 2
    return total


def gradient(odds: Singles, follows: Bools, of_move: Singles, of_start: Singles) -> Singles:
    """Of sum(of_move m + of_start s (1 - m[t - 1])), with respect to the (rows, 2) odds."""
    start, go_on = expit(odds).T
    carry = (1 - start) * go_on * follows
    before = np.roll(recurrence(carry, start), 1) * follows
    direct = of_move - np.roll(of_start * start * follows, -1)
    worth = recurrence(np.roll(carry, -1)[::-1], direct[::-1])[::-1]  # of each m, with all after it
    by_start = (worth * (1 - before * go_on) + of_start * (1 - before)) * start * (1 - start)
    return np.stack([by_start, worth * before * (1 - start) * go_on * (1 - go_on)], axis=1)


def costs(
    scorer: Scorer, weights: dict[str, Floats], odds: Floats | None
) -> tuple[Singles, Singles]:
    """What moving at each row adds to the cost, and what starting there does, near these `odds`."""
    rows, own, step_s = scorer.rows, scorer.own, scorer.step_s
    worth: dict[str, Floats] = {}
    for name, figure in FIGURES.items():
        worth[figure.kind] = worth.get(figure.kind, 0) + figure.cost * weights[name]
    worth = {kind: each[rows.trial] for kind, each in worth.items()}
    of_start = worth["starts"] * scorer.of_start
    of_move = sum(worth[kind] * gain for kind, gain in scorer.of_row.items()) + 0.05 * of_start

    # An attempt is spoiled only once, and needs only so much motion to be clean.
    unspoiled, moved_s = np.full(len(own), 0.3), np.zeros(len(own))
    if odds is not None and scorer.tried.any():
        passed = accepted(rows, odds)
        begins = expit(odds[:, 0]) * ~(np.roll(passed, 1) & rows.follows) * scorer.tried * ~own
        spared = np.log1p(-np.minimum(begins, 0.95))
        attempt = scorer.attempt * scorer.tried
        unspoiled = np.maximum(np.exp(scorer.over_attempts(spared)[attempt] - spared), 0.08)
        moved_s = scorer.over_attempts(passed * own * step_s)[attempt]
    an_attempt = scorer.tried / np.maximum(scorer.trials.attempts, 1)[rows.trial]
    enough = 0.3 + 0.7 * expit(4 * (moved_s - 1))
    of_start += 100 * an_attempt * ~own * unspoiled * (worth["spoiled"] - worth["clean"] * enough)
    wanted = np.where(moved_s < 1.7, 0.9, 0.05) * (0.3 + 0.7 * unspoiled)
    early = (rows.since_cue_s > 0.2) & (rows.since_cue_s < 1)
    a_second = 100 * worth["clean"] * wanted - 1300 * worth["delay"] * early
    of_move = of_move + an_attempt * own * step_s * a_second
    return of_move.astype(np.float32), of_start.astype(np.float32)


def fit(scorer: Scorer, inputs: Singles, chosen: Bools, seed: int = 0) -> Layers:
    """On the `chosen` trials. The inputs are standardised, and the outputs pass at 0."""
    random, rows, width = np.random.default_rng(seed), scorer.rows, inputs.shape[1]
    first = random.normal(0, width**-0.5, (width, HIDDEN)), np.zeros(HIDDEN)
    second = random.normal(0, 0.1, (HIDDEN, 2)), np.zeros((width, 2)), np.zeros(2)
    layers = Layers(*(each.astype(np.float32) for each in (*first, *second)))
    moments = [(0 * each, 0 * each) for each in layers]
    noise = JITTER * random.standard_normal((10 * BATCH, width), dtype=np.float32)
    used, weights = np.flatnonzero(chosen[rows.trial]), shares(scorer.trials, chosen)
    cuts = np.flatnonzero(~rows.follows[used])
    pieces = np.split(used, np.unique(cuts[np.searchsorted(cuts, range(PIECE, cuts[-1], PIECE))]))
    batches, step = max(len(used) // BATCH, 1), 0
    for epoch in range(EPOCHS):
        sharpness, warm = 1 + (SHARPEST - 1) * epoch / EPOCHS, epoch < WARM_EPOCHS
        so_far = None if warm else sharpness * layers(inputs)[1].astype(np.float64)
        of_move, of_start = costs(scorer, weights, so_far)
        alone = (of_move + 0.3 * of_start)[:, None]  # as if each row stood by itself
        for batch in np.array_split(random.permutation(len(pieces)), batches):
            own = np.concatenate([pieces[each] for each in batch])
            given = inputs[own] + noise[random.integers(len(noise) - len(own)) :][: len(own)]
            hidden, odds = layers(given)
            error = expit(odds - np.array([0, 1], np.float32)) - (alone[own] < 0)
            slopes = WINDOW_BY_WINDOW * (1 if warm else LATER) * np.abs(alone[own]) * error
            if not warm:
                chances = sharpness * odds, rows.follows[own], of_move[own], of_start[own]
                slopes += sharpness * gradient(*chances)
            back = slopes @ layers.from_hidden.T * (hidden > 0)
            sums = given.T @ back, back.sum(0), hidden.T @ slopes, given.T @ slopes, slopes.sum(0)
            step += 1
            rate = RATE * min(1, 2 * (1 - step / (EPOCHS * batches)))
            for values, total, (mean, square) in zip(layers, sums, moments, strict=True):
                slope = batches * total + DECAY * values * (values.ndim > 1)
                mean += 0.1 * (slope - mean)
                square += 0.01 * (slope * slope - square)
                values -= (
                    rate * mean / (1 - 0.9**step) / (np.sqrt(square / (1 - 0.99**step)) + 1e-8)
                )
    return layers
