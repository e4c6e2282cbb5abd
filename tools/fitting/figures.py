"""What the start rule is fitted for: the figures that a wearer would notice, and their costs."""

from typing import Literal, NamedTuple

import numpy as np

from fitting.rows import Rows, Trials
from fitting.trials import SIMULATED
from myoctl.base.arrays import Bools, Floats, Ints
from myoctl.scoring.attempts import ENOUGH_MOTION_S

Kind = Literal[
    "delivered", "wrong", "moved", "moved wrongly", "starts", "clean", "spoiled", "delay"
]
PLAIN, QUICK = ("",), ("quick",)
HARDER = ("few", "envelope", "uneven", "lost", "rolled")
SIX, BRIEF = ("six sets",), ("position", "gestures", "amid")


class Figure(NamedTuple):
    kind: Kind  # in percent, starts a minute or ms; `moved` counts only what has a speed
    roles: tuple[str, ...]
    variants: tuple[str, ...]
    cost: float  # of one unit. These are judgements, tried on people who were left out


FIGURES = {
    "everyday: false starts": Figure("starts", ("activity",), PLAIN, 1.8),
    "other sets: false starts": Figure(
        "starts", (*SIX, "turned", "pairs", "left out"), (*PLAIN, *QUICK), 0.3
    ),
    "gestures: delivered": Figure("moved", ("gestures",), PLAIN, -0.04),
    "amid: delivered": Figure("moved", ("amid",), PLAIN, -0.4),
    "stray motion": Figure("moved wrongly", ("stray",), PLAIN, 0.2),
    "position: delivered": Figure("moved", ("position",), PLAIN, -0.1),
    "clean attempts": Figure("clean", SIX, PLAIN, -1.7),
    "spoiled attempts": Figure("spoiled", SIX, PLAIN, 1.0),
    "cue to motion": Figure("delay", SIX, PLAIN, 0.03),
    "six sets: wrong": Figure("wrong", SIX, PLAIN, 6.5),
    "six sets: delivered": Figure("delivered", SIX, PLAIN, -2.3),
    "turned: wrong": Figure("moved wrongly", ("turned",), PLAIN, 0.5),
    "turned: delivered": Figure("moved", ("turned",), PLAIN, -0.8),
    "days: wrong": Figure("moved wrongly", ("days",), PLAIN, 2.0),
    "days: delivered": Figure("moved", ("days",), PLAIN, -0.3),
    "a gesture left out": Figure("moved wrongly", ("left out",), PLAIN, 0.2),
    "long holds: delivered": Figure("moved", ("long hold",), PLAIN, -0.3),
    "rest with no rest class": Figure("moved wrongly", ("no rest",), PLAIN, 0.5),
    "mornings, before the guard": Figure("moved wrongly", ("morning",), PLAIN, 0.6),
    "pairs: wrong": Figure("wrong", ("pairs",), PLAIN, 0.9),
    "pairs: delivered": Figure("delivered", ("pairs",), PLAIN, -0.35),
    "few electrodes: wrong": Figure("moved wrongly", ("posture", "fingers"), PLAIN, 0.25),
    "few electrodes: delivered": Figure("moved", ("posture", "fingers"), PLAIN, -0.08),
    "quick: wrong": Figure("wrong", SIX, QUICK, 1.6),
    "quick: delivered": Figure("delivered", SIX, QUICK, -0.67),
    "quick: false starts": Figure("starts", ("activity",), QUICK, 0.25),
    "quick: brief gestures": Figure("moved", BRIEF, QUICK, -0.1),
    "quick: stray": Figure("moved wrongly", ("stray",), QUICK, 0.1),
    "quick: cue to motion": Figure("delay", SIX, QUICK, 0.012),
    "quick: spoiled": Figure("spoiled", SIX, QUICK, 0.075),
    "harder: false starts": Figure("starts", ("activity",), HARDER, 0.3),
    "harder: wrong": Figure("moved wrongly", (*SIX, "position", "days", "stray"), HARDER, 0.5),
    "harder: delivered": Figure("moved", (*SIX, *BRIEF, "days"), HARDER, -0.25),
    "simulated: wrong": Figure("moved wrongly", (SIMULATED,), PLAIN, 0.3),
    "simulated: delivered": Figure("moved", (SIMULATED,), PLAIN, -0.3),
}
OF_ATTEMPTS = ("clean", "spoiled", "delay")


def shares(trials: Trials, chosen: Bools) -> dict[str, Floats]:
    """What each chosen trial counts for in each figure: files, then people, then sets."""
    found = {}
    for name, (kind, roles, variants, _) in FIGURES.items():
        own = chosen & np.isin(trials.role, roles) & np.isin(trials.variant, variants)
        own &= trials.attempts > 0 if kind in OF_ATTEMPTS else True
        own &= trials.motions > 0 if kind in ("delivered", "moved") else True
        found[name], sets = np.zeros(len(own)), set(trials.set[own])
        for each in sets:
            people = set(trials.person[own & (trials.set == each)])
            for person in people:
                theirs = own & (trials.set == each) & (trials.person == person)
                found[name][theirs] = 1 / (theirs.sum() * len(people) * len(sets))
    return found


def accepted(rows: Rows, odds: Floats) -> Bools:
    """From each row's odds to start and to go on, less those that are needed."""
    starts, goes_on, index = odds[:, 0] > 0, (odds[:, 1] > 0) & rows.follows, np.arange(len(odds))
    last_start = np.maximum.accumulate(np.where(starts, index, -1))
    return last_start >= np.maximum.accumulate(np.where(starts | goes_on, 0, index))


class Scorer:
    """Each trial's figures from which of its rows were accepted, as the benchmarks count them."""

    def __init__(self, rows: Rows, trials: Trials) -> None:
        self.rows, self.trials, self.step_s = rows, trials, trials.step_s[rows.trial]
        a_window, a_motion = (
            100 / np.maximum(n, 1)[rows.trial] for n in (trials.windows, trials.motions)
        )
        right, wrong = rows.scored & rows.right, rows.scored & ~rows.right
        self.of_row: dict[str, Floats] = {  # what accepting each row adds to a figure
            "delivered": right * a_motion,
            "wrong": wrong * a_window,
            "moved": right * rows.firm * a_motion,
            "moved wrongly": wrong * rows.firm * a_window,
        }
        self.of_start = wrong * rows.firm * a_window * 0.6 / self.step_s
        self.tried, self.own = (rows.attempt >= 0) & rows.firm, rows.since_cue_s > 0
        self.attempt = (np.cumsum(trials.attempts) - trials.attempts)[rows.trial] + rows.attempt
        self._trial_of: Ints = np.repeat(np.arange(len(trials.set)), trials.attempts)

    def over_attempts(self, values: Floats | Bools) -> Floats:
        sums = np.bincount(self.attempt[self.tried], values[self.tried], len(self._trial_of))
        return sums.astype(np.float64)

    def by_trial(self, passed: Bools) -> dict[str, Floats]:
        rows, trials, count = self.rows, self.trials, len(self.trials.set)
        moves = passed & rows.firm
        starts = moves & ~(np.roll(moves, 1) & rows.follows)
        each = {kind: gain * passed for kind, gain in self.of_row.items()}
        each["starts"] = self.of_start * starts
        found: dict[str, Floats] = {
            kind: np.bincount(rows.trial, gain, count).astype(np.float64)
            for kind, gain in each.items()
        }
        spoiled = self.over_attempts(moves & ~self.own) > 0
        enough = self.over_attempts(moves * self.own * self.step_s) > ENOUGH_MOTION_S - 1e-6
        for kind, marks in {"spoiled": spoiled, "clean": enough & ~spoiled}.items():
            found[kind] = (
                100 * np.bincount(self._trial_of, marks, count) / np.maximum(trials.attempts, 1)
            )
        delays, given = np.full(len(self._trial_of), np.nan), moves & self.own & self.tried
        delays[self.attempt[given][::-1]] = 1000 * rows.since_cue_s[given][::-1]
        found["delay"], who = np.zeros(count), np.char.add(trials.person, trials.variant)
        for trial in np.flatnonzero(trials.attempts):
            theirs = delays[(who[self._trial_of] == who[trial]) & ~np.isnan(delays)]
            found["delay"][trial] = np.median(theirs) if len(theirs) else np.nan
        return found

    def figures(self, passed: Bools) -> dict[str, float]:
        found, weights = self.by_trial(passed), shares(self.trials, self.trials.windows > 0)
        return {
            name: float(np.nansum(found[FIGURES[name].kind] * w)) for name, w in weights.items()
        }
