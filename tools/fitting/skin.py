"""Fit the regressions of the guards at the skin, and write myoctl/model/tables/skin.json.

Each is logistic, and each weight is held to the direction that the fault's cause gives it. Its bias
is then set by how often healthy signal may be named. The table is of people who were left out.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from benchmarks.common import print_markdown
from fitting import shipped
from fitting.skin_signs import CREDITS, Clip, collect, load, save
from myoctl.base.arrays import Bools, Floats
from myoctl.dsp.compiled import kernels
from myoctl.guards.odds import OF_ALL, SIGNS_OF_ALL
from myoctl.model.rules import current
from myoctl.model.skin_rule import Bars, ChannelWeights, SkinRule

FOLDS, RIDGE, MOST_ROWS = 4, 1e-4, 100_000
HEALTHY_WEIGHT = 10  # against faults, since the guards work where false alarms are rare
CHANNEL_SIGNS = ChannelWeights.__struct_fields__
SETTLE_LOOKS = 10  # after which a fault should be named


class Regression(NamedTuple):
    raises: tuple[str, ...]  # the signs that can only speak for the fault,
    lowers: tuple[str, ...]  # and only against it
    false_share: float  # of healthy looks at which it may be named

    @property
    def signs(self) -> tuple[str, ...]:
        return *self.raises, *self.lowers


REGRESSIONS = {
    "no_contact": Regression(
        ("misfit", "loudness", "humming", "mean_sharing", "mean_wander"),
        ("sharing", "wander", "peakedness", "mean_loudness", "like_noise"),
        0.004,
    ),
    "miscalibrated": Regression(("misfit",), (), 0.004),
    "gain": Regression(("gain", "loudness", "strangeness"), ("peakedness",), 0.002),
    "off_arm": Regression(
        ("strangeness", "loudness"),
        ("wander", "mean_sharing", "most_sharing", "peakedness", "like_noise", "few"),
        0.003,
    ),
    "interference": Regression(
        ("mean_correlation", "least_correlation", "strangeness", "loudness"),
        ("wander", "peakedness"),
        0.0002,
    ),
}
# The sets have few people whose muscle could pass for noise, too few to show what that excuses.
AT_MOST = {("no_contact", "like_noise"): -3.0}
Weights = dict[str, float]  # by sign, and "bias"


class Terms(NamedTuple):
    """Of one fault in one clip. A track is a channel, or the whole signal."""

    signs: Floats  # (looks, tracks, signs)
    ceilings: Floats  # (looks, tracks); -inf where a look cannot count


def terms(word: str, clip: Clip, rule: SkinRule) -> Terms:
    if word in OF_ALL:
        columns = [(each, sign) for each in OF_ALL for sign in SIGNS_OF_ALL[each]]
        signs = {s: clip.of_all[:, [k]] for k, (each, s) in enumerate(columns) if each == word}
        few = max(rule.off_arm.enough_channels - len(clip.blamed), 0)
        signs |= {"like_noise": clip.like_noise.mean(keepdims=True), "few": np.array([few])}
        ceilings = clip.ceilings[:, [OF_ALL.index(word)]]
    else:
        signs = dict(zip(CHANNEL_SIGNS, clip.of_channels.swapaxes(0, 1), strict=True))
        signs["like_noise"] = clip.like_noise
        counts = np.isfinite(clip.of_channels).all(axis=1) & (clip.settled > 0)[:, None]
        counts &= word == "no_contact" or len(clip.blamed) >= rule.miscalibrated.fewest_channels
        ceilings = np.where(counts, np.inf, -np.inf)
    chosen = np.broadcast_arrays(*(signs[name] for name in REGRESSIONS[word].signs))
    return Terms(np.nan_to_num(np.dstack(chosen), neginf=0), ceilings)


def examples(word: str, clip: Clip, rule: SkinRule) -> tuple[Bools, Bools]:
    """The (looks, tracks) that show the fault, and those that must not be taken for it.

    A fault too faint to stir the signal is neither. Under a fault of all, no channel is to blame:
    leaving one out would let the others pass for a gesture.
    """
    signs, ceilings = terms(word, clip, rule)
    usable, names = ceilings > -np.inf, REGRESSIONS[word].signs
    shows = usable & (clip.calm == 0)[:, None] & (clip.word == word)
    if word == "no_contact":
        shows &= signs[..., names.index("loudness")] > rule.stirring
    if word in OF_ALL:
        return shows, usable & (clip.word not in OF_ALL)
    return shows & (clip.blamed > 0), usable & (clip.blamed == 0)


def regress(word: str, clips: Sequence[Clip], rule: SkinRule, seed: int) -> Weights:
    sides: tuple[list[Floats], list[Floats]] = [], []
    for clip in clips:
        rows = terms(word, clip, rule).signs
        for side, chosen in zip(sides, examples(word, clip, rule), strict=True):
            side.append(rows[chosen])
    random = np.random.default_rng(seed)
    faulty, healthy = (random.permutation(np.vstack(side))[:MOST_ROWS] for side in sides)
    rows = np.vstack([faulty, healthy]).astype(np.float64)
    sizes = [len(faulty), len(healthy)]
    truth = np.repeat([1, -1], sizes)
    share = np.repeat(np.array([1, HEALTHY_WEIGHT]) / sizes, sizes)
    scales = np.append(rows.std(axis=0) + 1e-9, 1)
    design = np.column_stack([rows, np.ones(len(rows))]) / scales
    ridge = np.append(np.full(len(scales) - 1, RIDGE), 0)

    def loss(weights: Floats) -> tuple[float, Floats]:
        against = -truth * (design @ weights)
        slope = (-truth * share * expit(against)) @ design + 2 * ridge * weights
        return float(share @ np.logaddexp(0, against) + ridge @ weights**2), slope

    raises, lowers, _ = REGRESSIONS[word]
    most = [AT_MOST.get((word, sign), 0) for sign in lowers] * scales[len(raises) : -1]
    bounds = [*[(0, None)] * len(raises), *((None, each) for each in most), (None, None)]
    best = minimize(loss, np.zeros(len(scales)), jac=True, bounds=bounds, tol=1e-12).x / scales
    return dict(zip((*raises, *lowers, "bias"), np.round(best, 2).tolist(), strict=True))


class Looks:
    """Many clips side by side, so that the guard's own sum runs over all of them at once."""

    def __init__(self, word: str, clips: Sequence[Clip], weights: Weights, rule: SkinRule) -> None:
        self._rule, self._bars = rule, getattr(rule, word).bars
        vector = [weights[name] for name in REGRESSIONS[word].signs]
        each = [terms(word, clip, rule) for clip in clips]
        ends = np.cumsum([one.signs.shape[1] for one in each])
        self._starts = np.append(0, ends[:-1])
        self._lengths = [len(clip.calm) for clip in clips]
        shape = max(self._lengths), ends[-1]
        self._odds, self._ceilings = np.zeros(shape), np.full(shape, -np.inf)
        self._calm = np.ones(shape, dtype=bool)
        for clip, one, start, end in zip(clips, each, self._starts, ends, strict=True):
            place = slice(len(clip.calm)), slice(start, end)
            self._odds[place], self._ceilings[place] = (
                one.signs @ vector,
                one.ceilings,
            )
            self._calm[place] = clip.calm[:, None]

    def named(self, bias: float) -> list[Bools]:
        """For each clip, (looks, tracks)."""
        bars: Bars = self._bars
        columns = np.array(
            [
                [0, bars.to_name, bars.most_against, bars.plain, 1],
                [1, bars.to_clear, bars.most_against, 0, 1],
            ]
        )
        found, evidence = np.zeros(self._odds.shape, dtype=bool), np.zeros(self._odds.shape[1])
        state = found[0].copy()
        for k, odds in enumerate(np.minimum(self._odds + bias, self._ceilings)):
            odds[self._calm[k] & (evidence == 0)] = -np.inf
            now = columns[state.astype(int)]
            kernels.weigh(odds, now, evidence, self._rule.most_for, self._rule.memory)
            state = found[k] = evidence > now[:, 3]
        parts = np.split(found, self._starts[1:], axis=1)
        return [part[:length] for part, length in zip(parts, self._lengths, strict=True)]


def fit(word: str, clips: Sequence[Clip], rule: SkinRule, seed: int) -> Weights:
    weights = regress(word, clips, rule, seed)
    healthy = Looks(word, [clip for clip in clips if not clip.fault], weights, rule)
    even = weights["bias"] + float(np.log(HEALTHY_WEIGHT))  # it is never readier than even odds
    low, high = even - 20, even
    while high - low > 0.05:
        middle = (low + high) / 2
        share = np.concatenate([each.any(axis=1) for each in healthy.named(middle)]).mean()
        low, high = (middle, high) if share <= REGRESSIONS[word].false_share else (low, middle)
    return weights | {"bias": round(low, 1)}


def shares(word: str, clips: Sequence[Clip], weights: Weights, rule: SkinRule) -> list[float]:
    """Of each clip's looks, those that name the fault; where it is there, on the right channel."""
    found = []
    for clip, named in zip(
        clips, Looks(word, clips, weights, rule).named(weights["bias"]), strict=True
    ):
        if clip.word == word:
            named = named[SETTLE_LOOKS:, slice(None) if word in OF_ALL else clip.blamed > 0]
        found.append(float(named.any(axis=1).mean()) if len(named) else 0.0)
    return found


def table_row(word: str, scored: list[tuple[Clip, float]]) -> list[str]:
    groups = [
        [s for c, s in scored if c.word == word and (c.layout == "separate") == apart]
        for apart in (False, True)
    ]
    for layout in ("whole", "two gestures", "separate"):
        groups.append([s for c, s in scored if not c.fault and c.layout == layout])
    groups.append([s for c, s in scored if c.fault and not c.word])
    return [
        f"`{word}`",
        *(f"{100 * np.mean(g):.{0 if k < 2 else 2}f}" for k, g in enumerate(groups)),
    ]


def left_out(word: str, clips: Sequence[Clip], rule: SkinRule, seed: int) -> list[str]:
    people = list(dict.fromkeys(clip.person for clip in clips))
    scored: list[tuple[Clip, float]] = []
    for fold in range(FOLDS):
        out = set(people[fold::FOLDS])
        weights = fit(word, [clip for clip in clips if clip.person not in out], rule, seed)
        tests = [c for c in clips if c.person in out and not c.person.startswith("simulated")]
        scored += zip(tests, shares(word, tests, weights, rule), strict=True)
    return table_row(word, scored)


def as_rules(word: str, weights: Weights) -> dict[str, Any]:
    """A channel's own signs have a table of their own. Adding 0 leaves no -0.0."""
    own = {k: w + 0.0 for k, w in weights.items() if word not in OF_ALL and k in CHANNEL_SIGNS}
    others: dict[str, Any] = {k: w + 0.0 for k, w in weights.items() if k not in own}
    return others | ({"weights": own} if own else {})


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="tools/fit skin", description=__doc__)
    add = parser.add_argument
    add("--seed", type=int, default=0)
    add("--signs", type=Path, metavar="FILE", help="keep the signs here, or use those that are")
    add("--out", type=Path, metavar="FILE", help="write this in place of the file that ships")
    args = parser.parse_args(argv)
    if args.signs and args.signs.exists():
        clips = load(args.signs)
    else:
        clips = list(collect(args.seed))
        if args.signs:
            save(clips, args.signs)
    rule = current().skin  # for its bars, which are set by hand
    assert rule
    header = ["People left out, % of looks", "Named: whole", "Separate", "Healthy: whole"]
    header += ["Two gestures", "Separate", "Hum and knocks"]
    print_markdown(header, [left_out(word, clips, rule, args.seed) for word in REGRESSIONS])
    fitted = {word: as_rules(word, fit(word, clips, rule, args.seed)) for word in REGRESSIONS}
    print(f"Wrote {shipped.write('skin', {'skin': fitted}, CREDITS, args.out)}")
