"""Fit the start rule's network, and write the table that new models are given.

It also fits one without each fifth of the people, and one without each third of the sets. The
benchmarks score each person by a network that never saw them.
"""

import argparse
import json
import logging
import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from benchmarks.accuracy.left_out import GROUPS_OF_SETS, LEFT_OUT, PEOPLE_FOLDS, fold_of
from benchmarks.accuracy.subjects import Subject, subjects
from benchmarks.common import print_markdown
from fitting import network
from fitting.figures import FIGURES, Scorer, accepted
from fitting.rows import INPUTS, Rows, Trials, join, observe
from fitting.trials import ALL_SETS, SIMULATED
from myoctl.base.arrays import Bools, Floats
from myoctl.base.files import write_atomically
from myoctl.control.classes.signs import log_odds
from myoctl.model.recipe import PolicySettings
from myoctl.model.rules import TABLES

NEEDED = log_odds(PolicySettings().confidence)
CREDIT = (
    "Fitted by `tools/fit start` on public recordings by Kaufmann et al. 2010; Kanoga et al. 2020; "
    "aljazfrancic/myo-readings-dataset; Campbell et al. 2024; Côté-Allard et al. 2019; Scheme and "
    "Englehart 2013; Khushaba et al. 2012; Eddy et al. 2024; Zanghieri et al. 2023; Zhu et al. "
    "2022; and AnshulAlgoS/Synapse; and on the simulated arm. docs/data.md credits each in full."
)


def collect(keep: Path | None) -> tuple[Rows, Trials]:
    if keep and keep.exists():
        stored = np.load(keep)
        rows, trials = ([stored[f.name] for f in fields(kind)] for kind in (Rows, Trials))
        return Rows(*rows), Trials(*trials)
    os.environ["MYOCTL_LEFT_OUT"] = "none"  # which may not have been written yet
    everyone = [*subjects(ALL_SETS), *(Subject(SIMULATED, Path(str(seed))) for seed in range(6))]
    with ProcessPoolExecutor(initializer=logging.disable, initargs=(logging.WARNING,)) as pool:
        both = join(list(pool.map(observe, everyone)))
    if keep:
        np.savez(keep, **vars(both[0]), **vars(both[1]))
    return both


def fitted(scorer: Scorer, chosen: Bools) -> tuple[dict[str, Any], Floats]:
    """A network as a model stores it, and its odds for every row, less those that are needed."""
    rows, used = scorer.rows, chosen[scorer.rows.trial]
    mean, scale = rows.inputs[used].mean(axis=0), rows.inputs[used].std(axis=0) + 1e-6
    inputs = (rows.inputs - mean) / scale
    layers = network.fit(scorer, inputs, chosen)
    odds = layers(inputs)[1].astype(np.float64)
    nats = in_nats(odds[used & rows.scored, 0], rows.right[used & rows.scored])
    weights = np.hstack([nats * layers.direct, layers.to_hidden]) / scale[:, None]
    bias = np.concatenate([nats * layers.bias + NEEDED, layers.hidden_bias]) - mean @ weights
    return {
        "bias": _rounded(bias),
        "weights": dict(zip(INPUTS, map(_rounded, weights), strict=True)),
        "from_hidden": [_rounded(row) for row in nats * layers.from_hidden],
    }, odds


def in_nats(odds: Floats, right: Bools) -> float:
    """The scale under which the odds best tell right from wrong, so that a confidence is one."""
    signs = np.where(right, -1, 1)
    best = minimize_scalar(
        lambda scale: np.logaddexp(0, signs * (scale * odds + NEEDED)).mean(), bounds=(0.1, 10)
    )
    return float(best.x)


def _rounded(values: Any) -> list[float]:
    return [float(f"{value:.4g}") for value in values]


def _write(path: Path, table: dict[str, Any]) -> None:
    lines = json.dumps(table, ensure_ascii=False).replace('], "', '],\n"').replace("], [", "],\n[")
    write_atomically(path, f"{lines}\n".encode())


def main(argv: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="tools/fit start", description=__doc__)
    parser.add_argument("--keep", type=Path, metavar="FILE.npz", help="the inputs, for another fit")
    scorer = Scorer(*collect(parser.parse_args(argv).keep))
    trials = scorer.trials
    folds = {
        by: np.array([fold_of(*each, by) for each in zip(trials.set, trials.person, strict=True)])
        for by in ("people", "sets")
    }
    counts = {"people": PEOPLE_FOLDS, "sets": len(GROUPS_OF_SETS)}
    choices = [folds[by] != fold for by in folds for fold in range(counts[by])]
    with ProcessPoolExecutor() as pool:
        fits = pool.map(partial(fitted, scorer), [np.ones(len(trials.set), bool), *choices])
        shipped, odds = next(fits)
        columns, left_out = {"Fitted to everyone": scorer.figures(accepted(scorer.rows, odds))}, {}
        for by, fold in folds.items():
            left_out[by], each = zip(*(next(fits) for _ in range(counts[by])), strict=True)
            own = np.array(each)[np.maximum(fold, 0)[scorer.rows.trial], np.arange(len(odds))]
            columns[f"With {by} left out"] = scorer.figures(accepted(scorer.rows, own))
    _write(TABLES / "start.json", {"credit": CREDIT, "rules": {"start": {"network": shipped}}})
    _write(LEFT_OUT, left_out)
    print("The network alone. `tools/bench wearer` has the whole decoder's figures.\n")
    rows = [[name, *(f"{each[name]:.2f}" for each in columns.values())] for name in FIGURES]
    print_markdown(["", *columns], [row for row in rows if not row[0].startswith(SIMULATED)])
