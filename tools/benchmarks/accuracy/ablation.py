"""What each idea in `default` and `armband` is worth, and whether the constants carry over to
subjects who had no part in choosing them."""

import argparse
from functools import partial
from itertools import product
from statistics import fmean
from typing import Any

from benchmarks.accuracy.accuracy import frozen
from benchmarks.accuracy.subjects import SETS, Subject, by_set, for_each, table_row
from benchmarks.common import print_markdown

NO_DRIFT = {"drift": {"channel_gain": 0, "common_gain": 0, "correlation": 0}}
NO_ALIGNMENT = {"alignment": {"enabled": False}}
STEPS: list[tuple[str, str | None, dict[str, Any]]] = [
    ("`hudgins`", "hudgins", {}),
    ("`norgaard-emg`", "norgaard-emg", {}),
    ("Log features and shrinkage", "default", NO_DRIFT),
    ("+ expected drift (`default`)", "default", {}),
    ("+ the ring's features", "armband", NO_ALIGNMENT),
    ("+ alignment (`armband`)", "armband", {}),
]
RINGS = SETS[1:]
GRID = [
    {"drift": {"channel_gain": gain}, "classifier": {"shrinkage": shrinkage}}
    for gain, shrinkage in product([0.04, 0.08, 0.16], [0.05, 0.15, 0.3])
]


def recalls(recipe: str | None, changes: dict[str, Any], sets: list[str]) -> dict[Subject, float]:
    scores = for_each(partial(frozen, recipe=recipe, changes=changes, adapt=False), sets)
    return {subject: score.mean_recall for subject, score in scores.items()}


def leave_subjects_out() -> dict[Subject, float]:
    """Each subject's recall under the constants that are best for all the others."""
    grid = [recalls("armband", changes, RINGS) for changes in GRID]

    def merit(results: dict[Subject, float], left_out: Subject) -> float:
        return fmean(by_set({s: r for s, r in results.items() if s != left_out}, float).values())

    for changes, results in zip(GRID, grid, strict=True):
        print(f"{changes}: {fmean(by_set(results, float).values()):.2f}")
    return {s: max(grid, key=partial(merit, left_out=s))[s] for s in grid[0]}


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/bench ablation", description=__doc__)
    parser.add_argument("--constants", action="store_true", help="leave each subject out instead")
    if parser.parse_args().constants:
        rows = [table_row("Chosen without the subject", by_set(leave_subjects_out(), float))]
    else:
        rows = [table_row(name, by_set(recalls(r, c, SETS), float)) for name, r, c in STEPS]
    print_markdown(["Mean recall, %", *SETS, "Mean"], rows)


if __name__ == "__main__":
    main()
