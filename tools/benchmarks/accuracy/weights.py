"""Fit the start rule's weights, and see how they do on people and sets that the fit never saw.

The signs of every window come from the real `Decoder`, once. They do not depend on the weights, so
only the rule is replayed. With the shipped weights, the replay is checked against the decoder.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import msgspec
import numpy as np

from benchmarks.accuracy.subjects import SETS, Subject, classes_of, for_each
from benchmarks.common import print_markdown
from myoctl import Recording, Span
from myoctl.control.classes.signs import Signs, log_odds
from myoctl.control.classes.starting import evidence, to_go_on, to_start
from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.offline import decode
from myoctl.model.file import FrozenModel
from myoctl.model.rules import Weights, current
from myoctl.scoring.evaluation import cues

RULE = current().start
WEIGHTS = RULE.weights
Table = dict[str, Any]  # an array for each column, with a row for each window
# Each figure's target, and a step in it that costs as much as a step in any other.
TARGETS = {
    "clean": (74, -2),
    "spoiled": (14, 2.5),
    "delay": (650, 40),
    "stray": (12, 2),
    "position": (83, -2.5),
    "left out": (25, 3),
    "wrong": (1.7, 0.3),
    "delivered": (80, -1.2),
    "busy": (6, 3),
}
THRESHOLD, STEP_S, GROUPS = log_odds(0.9), 0.1, 3
FIRST_GUESS = msgspec.structs.replace(
    Weights(*[1.0] * len(Weights.__struct_fields__)),
    today=0.5,
    weakness=2,
    faintness=4,
    going_run_misfit=3,
    going_reach=2,
    going=4,
    cooling=0.3,
)
UNSCORED, UNTRAINED = -1, -2
NO_SIGNS = Signs(*[np.nan] * len(Signs._fields))


def observe(model: FrozenModel, recording: Recording, trial: str) -> Table:
    decoder, metadata = StreamDecoder(model), model.metadata
    decide, reset = classes_of(decoder).policy.decide, classes_of(decoder).policy.reset
    seen: list[list[float]] = []
    resets = [0]

    def spy(view: Any, effort: float, signs: list[Signs]) -> Any:
        usable = signs[0] if signs and view.strangeness <= metadata.recipe.policy.gate else None
        order = decide(view, effort, signs)
        accepted = bool(order[1]) and view.best != metadata.rest_index
        seen.append([view.best, effort > metadata.effort.floor, accepted, *(usable or NO_SIGNS)])
        return order

    def note_reset() -> None:
        resets.append(len(seen))
        reset()

    classes_of(decoder).policy.reset = note_reset  # type: ignore[method-assign]
    classes_of(decoder).policy.decide = spy  # type: ignore[assignment, method-assign]
    decisions = [each for each in decode(decoder, recording) if each.raw_label]
    index: dict[str | None, int] = {name: k for k, name in enumerate(model.classes)}
    index[None] = UNSCORED
    rows, ends = np.array(seen), np.array([each.sample for each in decisions])
    cued = np.array([index.get(cue, UNTRAINED) for cue in cues(model, recording, decisions)])
    tried, since = np.full(len(ends), UNSCORED), np.zeros(len(ends))
    for span in recording.spans if trial == "visits" else []:
        ms = 1000 * ((ends - span.start) / recording.rate + 1)
        if span.label != model.rest:
            inside = (ms > 0) & (ends <= span.stop + recording.rate)
            tried[inside], since[inside] = index.get(span.label, UNTRAINED), ms[inside]
    return {
        "trial": np.full(len(ends), trial),
        "first": np.arange(len(ends)) == 0,
        "afresh": np.isin(np.arange(len(ends)), resets),
        "best": rows[:, 0].astype(int),
        "firm": rows[:, 1] > 0,
        "accepted": rows[:, 2] > 0,
        "signs": rows[:, 3:],
        "cued": cued,
        "gesture": (cued != UNSCORED) & (cued != index.get(model.rest, UNSCORED)),
        "tried": tried,
        "since_ms": since,
    }


def busy_arm(stray: Recording, calibration: Recording) -> Recording:
    """A made-up arm that is never still: three stretches of stray gestures at once, lightly.

    No real everyday activity is at hand, and without this the fit would undervalue effort.
    """
    rests = [calibration.samples[s.start : s.stop] for s in calibration.spans if s.label == "rest"]
    moving = stray.samples - stray.samples.mean(axis=0)
    overlaid = sum(np.roll(moving, shift, axis=0) for shift in (0, 1234, 3456))
    samples = np.round(0.4 * overlaid + 0.7 * np.resize(np.concatenate(rests), moving.shape))
    return replace(stray, samples=samples, spans=[Span(0, len(samples), "rest")])


def tabulate(subject: Subject) -> Table:
    training, tests = subject.recordings("train"), subject.recordings("test")
    model = subject.train(subject.recipe)
    parts = [observe(model, test, subject.set) for test in tests]
    for label in sorted({s.label for s in tests[-1].spans} - {"rest"}) * (subject.set in SETS):
        kept = [replace(r, spans=[s for s in r.spans if s.label != label]) for r in training]
        spans = [span for span in tests[-1].spans if span.label == label]
        test = replace(tests[-1], spans=spans, samples=tests[-1].samples[: spans[-1].stop])
        part = observe(subject.train(subject.recipe, recordings=kept), test, "left out")
        near = np.convolve(part["gesture"], np.ones(41))[20:-20] > 0  # the others change little
        parts.append({k: v[near] for k, v in part.items()} | {"first": part["first"][: near.sum()]})
    if subject.set == "stray":
        parts.append(observe(model, busy_arm(tests[0], training[0]), "busy"))
    table = _join(parts)
    return table | {
        "set": np.full(len(table["best"]), subject.set),
        "person": np.full(len(table["best"]), subject.folder.name),
    }


def held_back(signs: Signs) -> float:
    """What the rule takes off a window's odds, whatever its weights."""
    return max(to_start(signs, WEIGHTS), to_go_on(signs, 0, WEIGHTS)) - evidence(signs, 0, RULE)


class Replay:
    def __init__(self, table: Table) -> None:
        self.starts = np.flatnonzero(table["first"])
        self.sets, self._trials = table["set"][self.starts], table["trial"][self.starts]
        self._people, self._table = table["person"][self.starts], table
        file = np.cumsum(table["first"]) - 1
        asked = np.flatnonzero(~np.isnan(table["signs"][:, 0]))
        # Each class in turn, from one reset of the rule to the next, with a long silence between.
        lanes = 100 * np.cumsum(table["first"] | table["afresh"]) + table["best"]
        self._asked = asked[np.argsort(lanes[asked], kind="stable")]
        turns = np.unique(lanes[self._asked], return_inverse=True)[1]
        self._times = STEP_S * self._asked + 1e5 * turns
        self._signs = Signs(*cast(Any, table["signs"][self._asked].T.copy()))
        rows = table["signs"][self._asked].tolist()
        self._needed = THRESHOLD + np.array([held_back(Signs(*row)) for row in rows])
        self._tried = np.flatnonzero(table["tried"] != UNSCORED)
        since = table["since_ms"][self._tried]
        self._attempt = np.cumsum(np.diff(since, prepend=np.inf) < 0) - 1
        self._attempt_file = file[self._tried][np.diff(self._attempt, prepend=-1) > 0]
        # A third of the people of every set. `stray` and `position` have the same ones.
        self.groups = np.zeros(len(self.starts), dtype=int)
        for name in set(self.sets):
            rank = np.unique(self._people[self.sets == name], return_inverse=True)[1]
            self.groups[self.sets == name] = rank % GROUPS

    def accepted(self, weights: Weights) -> Any:
        starts = np.asarray(to_start(self._signs, weights) >= self._needed)
        patience = np.asarray(to_go_on(self._signs, 0, weights) - self._needed) / weights.cooling
        started = np.maximum.accumulate(np.where(starts, self._times, -np.inf))
        doubtful, going, last = np.flatnonzero(~starts & (patience >= 0)), [], -np.inf
        columns = (each[doubtful].tolist() for each in (self._times, started, patience))
        for row, now, start, wait in zip(doubtful.tolist(), *columns, strict=True):
            if now - STEP_S - (start if start > last else last) <= wait + 1e-6:
                going.append(row)
                last = now
        starts[going] = True
        accepted = np.zeros(len(self._table["best"]), dtype=bool)
        accepted[self._asked[starts]] = True
        return accepted

    def by_file(self, weights: Weights) -> dict[str, Any]:
        table, accepted = self._table, self.accepted(weights)
        moves, right = accepted & table["firm"], table["best"] == table["cued"]
        scored, gesture = table["cued"] != UNSCORED, table["gesture"]

        def share(hits: Any, among: Any) -> Any:
            some, every = (
                np.add.reduceat(x, self.starts, dtype=int) for x in (hits & among, among)
            )
            return 100 * some / np.maximum(every, 1)

        tried, attempt, files = self._tried, self._attempt, self._attempt_file
        own = table["best"][tried] == table["tried"][tried]
        spoiled = np.bincount(attempt, moves[tried] & ~own) > 0
        clean = ~spoiled & (np.bincount(attempt, given := moves[tried] & own) >= 10)
        delays = np.full(len(files), np.nan)
        delays[attempt[given][::-1]] = table["since_ms"][tried][given][::-1]
        count, delay = np.bincount(files, minlength=len(self.starts)), np.zeros(len(self.starts))
        for person in set(self._people[files]):
            theirs = delays[(self._people[files] == person) & ~np.isnan(delays)]
            delay[self._people == person] = np.median(theirs) if len(theirs) else 6000
        return {
            "clean": 100 * np.bincount(files, clean, len(count)) / np.maximum(count, 1),
            "spoiled": 100 * np.bincount(files, spoiled, len(count)) / np.maximum(count, 1),
            "delay": delay,
            "stray": share(moves, scored),
            "position": share(moves & right, gesture),
            "left out": share(moves, gesture),
            "wrong": share(accepted & ~right, scored),
            "delivered": share(accepted & right, gesture),
            "busy": share(moves & ~np.roll(moves, 1), scored) * 0.6 / STEP_S,  # starts a minute
        }

    def shares(self, chosen: Any) -> dict[str, Any]:
        """What each chosen file counts for in each figure: files, then people, then sets."""
        trials = dict.fromkeys(["clean", "spoiled", "delay"], ("visits",))
        trials |= dict.fromkeys(["wrong", "delivered"], tuple(SETS))  # type: ignore[arg-type]
        shares = {}
        for figure in TARGETS:
            files = chosen & np.isin(self._trials, trials.get(figure, (figure,)))
            shares[figure], sets = np.zeros(len(files)), set(self.sets[files])
            for name in sets:
                people = set(self._people[files & (self.sets == name)])
                for person in people:
                    theirs = files & (self.sets == name) & (self._people == person)
                    shares[figure][theirs] = 1 / (theirs.sum() * len(people) * len(sets))
        return shares


def fit(replay: Replay, rounds: int, chosen: Any) -> Weights:
    """A plain evolution strategy, from round numbers that know nothing of any set."""
    shares, random = replay.shares(chosen), np.random.default_rng(0)
    held = {figure: share for figure, share in shares.items() if share.any()}

    def cost(values: Any) -> float:
        found = replay.by_file(Weights(*np.abs(values)))
        misses = [(found[f] @ share - TARGETS[f][0]) / TARGETS[f][1] for f, share in held.items()]
        return float(np.logaddexp(0, 2.5 * np.array(misses) + 1).sum())

    mean = np.array(msgspec.structs.astuple(FIRST_GUESS))
    covariance = np.diag((0.4 * mean) ** 2)
    for _ in range(rounds):
        best = np.array(sorted(random.multivariate_normal(mean, covariance, 40), key=cost)[:10])
        covariance = 0.8 * covariance + 0.2 * (best - mean).T @ (best - mean) / len(best)
        mean = best.mean(axis=0)
    return Weights(*np.abs(mean).round(2).tolist())


def _join(parts: list[Table]) -> Table:
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/bench weights", description=__doc__)
    parser.add_argument("--signs", type=Path, metavar="FILE.npz", help="keep the signs here")
    parser.add_argument("--rounds", type=int, default=50, help="of the search (default: 50)")
    args = parser.parse_args()
    if args.signs and args.signs.exists():
        table = dict(np.load(args.signs))
    else:
        table = _join(list(for_each(tabulate, [*SETS, "stray", "position"]).values()))
        if args.signs:
            np.savez(args.signs, **table)
    replay = Replay(table)
    differing = (replay.accepted(WEIGHTS) != table["accepted"])[table["trial"] != "left out"]
    assert not differing.any(), f"the replay and the decoder differ in {differing.sum()} windows"
    everyone = np.ones(len(replay.starts), dtype=bool)
    pairs = [
        ("kaufmann", "visits"),
        ("kanoga", "intensity", "stray"),
        ("shift", "3dc", "position"),
    ]
    folds = {
        "Fitted to everyone": [~everyone],
        "Each third of the people, left out": [replay.groups == k for k in range(GROUPS)],
        "Each third of the sets, left out": [np.isin(replay.sets, names) for names in pairs],
    }
    with ProcessPoolExecutor() as pool:
        unseen = [files for each in folds.values() for files in each]
        fits = list(pool.map(partial(fit, replay, args.rounds), [~files for files in unseen]))
    print(f"Fitted to everyone: {fits[0]}\n")
    shares, results = replay.shares(everyone), iter(map(replay.by_file, fits))

    def row(title: str, parts: list[tuple[Any, dict[str, Any]]]) -> list[str]:
        totals = [sum((found[f] * files) @ shares[f] for files, found in parts) for f in TARGETS]
        return [title, *(f"{total:.1f}" for total in totals)]

    rows = [row("Shipped", [(everyone, replay.by_file(WEIGHTS))])]
    for title, each in folds.items():
        rows.append(row(title, [(f if f.any() else everyone, next(results)) for f in each]))
    print_markdown(["", *TARGETS], rows)


if __name__ == "__main__":
    main()
