"""The EMG tables of Nørgaard (2015), on `kaufmann` and `kanoga`: does its ranking hold?"""

import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy.stats import spearmanr

from benchmarks.common import data_folder
from myoctl.model.recipe import amend, load_recipe
from myoctl.recordings.read import read_recording
from myoctl.studies import grid, workers
from myoctl.studies.cache import Cache
from myoctl.studies.compare import run_study
from myoctl.studies.protocols import FROZEN, RETRAINED
from myoctl.studies.results import Ranking, rankings
from myoctl.studies.subjects import find_subjects

SETS, LATER_DAYS, MAX_SAMPLES = ("kaufmann", "kanoga"), 3, 300
PROJECTIONS = ["pca", "fda", "kpca", "nda", "ica", "nwfe", "nca", "mcml"]
CAPPED = ("kpca", "nca", "mcml")
CLASSIFIERS = ["lda", "svm-linear"]
DIMENSIONS = [0, 30]
TABLES = {RETRAINED: "Table 1, with retraining", FROZEN: "Table 2, without retraining"}
THESIS = {  # its means, in the order of PROJECTIONS
    (RETRAINED, "lda"): [93.4, 72.1, 85.5, 94.5, 44.0, 81.8, 89.2, 90.1],
    (RETRAINED, "svm-linear"): [79.2, 60.3, 53.6, 77.6, 25.8, 73.4, 63.7, 65.0],
    (FROZEN, "lda"): [86.5, 75.6, 85.2, 89.1, 42.6, 94.3, 84.6, 84.8],
    (FROZEN, "svm-linear"): [75.0, 56.6, 71.5, 77.7, 38.3, 60.9, 75.4, 76.4],
}


def study(name: str) -> dict[str, Ranking]:
    subjects = []
    for each in find_subjects([data_folder() / name]):
        picks = np.linspace(0, len(each.later) - 1, LATER_DAYS).round().astype(int)
        subjects.append(replace(each, later=[each.later[pick] for pick in picks]))
    recipe = amend(load_recipe("norgaard-emg"), {"window": {"step_ms": 250}}, name)
    capped = amend(recipe, {"projection": {"max_samples": MAX_SAMPLES}}, name)
    combinations = [
        combination
        for method in ["none", *PROJECTIONS]
        for combination in grid.combinations(
            {"thesis": capped if method in CAPPED else recipe},
            [method],
            CLASSIFIERS,
            DIMENSIONS,
            {},
        )
    ]
    with tempfile.TemporaryDirectory() as folder:
        run = partial(workers.on_cores, cores=1)
        cache = Cache(Path(folder))  # the thesis scores the classifier alone
        done = run_study(subjects, combinations, read_recording, cache, run, as_deployed=False)
    if done.failures:
        raise RuntimeError(done.failures)
    return {ranking.protocol: ranking for ranking in rankings(done)}


def _table(protocol: str, studies: dict[str, dict[str, Ranking]]) -> list[str]:
    columns, verdicts = [["projection", *PROJECTIONS, "none", "rank correlation"]], []
    for classifier in CLASSIFIERS:
        theirs = THESIS[protocol, classifier]
        columns.append([f"thesis, {classifier}", *(f"{score:.1f}" for score in theirs), "", ""])
        for name, found in studies.items():
            entries = {
                entry.combination.projection: entry
                for entry in found[protocol].entries
                if entry.combination.classifier == classifier
            }
            ours = [entries[method] for method in [*PROJECTIONS, "none"]]
            rho = spearmanr(theirs, [entry.mean for entry in ours[:-1]]).statistic
            cells = [f"{100 * entry.mean:.1f} ± {100 * (entry.sd or 0):.1f}" for entry in ours]
            columns.append([f"`{name}`", *cells, f"{rho:.2f}"])
            leader = next(method for method in entries if method != "none")
            best = PROJECTIONS[int(np.argmax(theirs))]
            behind = 100 * (entries[leader].mean - entries[best].mean)
            verdict = f"; the thesis's best, {best}, is {behind:.1f} points behind."
            verdict = ", as in the thesis." if leader == best else verdict
            verdicts.append(f"- `{name}`, {classifier}: {leader} leads{verdict}")
    header, *rows = (f"| {' | '.join(row)} |" for row in zip(*columns, strict=True))
    rule = "| --- " * len(columns) + "|"
    return [f"**{TABLES[protocol]}**", "", header, rule, *rows, "", *verdicts, ""]


def section() -> str:
    studies = {name: study(name) for name in SETS}
    lines = [
        "## Nørgaard 2015, EMG",
        "",
        "Mean recall in %, ± the SD between days, with the thesis's features. The last row is",
        "Spearman's correlation with the thesis's ranking of its eight projections: 1 if that",
        "held, and under 0.74 it is not significant at 5%.",
        "",
        *(line for protocol in TABLES for line in _table(protocol, studies)),
        f"- To save time, only {LATER_DAYS} later recordings of each person are scored (evenly",
        "  spaced from the first to the last), windows do not overlap, and",
        f"  {', '.join(CAPPED)} are fitted to at most {MAX_SAMPLES} windows.",
        "- The thesis has three days in a week. These sets span 21 and 30 days, and `kanoga`'s",
        "  band is put on in three positions, which nothing here corrects.",
        f"- Each person takes the method's default dimensions or {DIMENSIONS[-1]}, by folds of the",
        "  training recordings. The thesis took the number that scored best on its test data.",
        "- Every window is scored, where the thesis has one vector a repetition.",
        "- A `kaufmann` recording has one repetition a class, so retraining there uses the",
        "  recordings of this study that came before it, which may be days older.",
        "- Without overlap, a `kanoga` day has about as many windows as features, so FDA and NDA",
        "  rely on the shrunk within-class covariance that `train` gives them.",
        "- FDA before LDA is simply LDA, as is `none`. ICA is PCA and an invertible map, so before",
        "  LDA the two must agree. The SVM is linear, with C = 1.",
    ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    print(section(), end="")
