"""What --confidence trades: clean attempts against spoiled ones and against delay, beside the
start rule of 0.1.0 and beside LibEMG; and wrong motion against delivered. Draws docs/tradeoff.png.
"""

import argparse
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.accuracy import baselines
from benchmarks.accuracy.subjects import (
    SETS,
    Subject,
    by_set,
    for_each,
    score_all,
)
from benchmarks.common import LIBEMG, Peer, print_markdown
from myoctl.decoding.decoder import StreamDecoder
from myoctl.model.recipe import load_recipe
from myoctl.scoring.evaluation import Score

SHIPPED, SHIPPED_FIRST = load_recipe("default").policy.confidence, 0.9
THRESHOLDS = sorted({0, 0.6, 0.8, SHIPPED, SHIPPED_FIRST, 0.97, 0.99, 0.999})
FIRST_NAME, FIRST_RULE = "Rule of 0.1.0", {"policy": {"start": "window"}}
PICTURE = Path(__file__).parents[3] / "docs/tradeoff.png"
CONTINUOUS = ["visits"]  # the one set with real onsets and releases


class Point(NamedTuple):
    clean: float  # %
    spoiled: float
    delay_ms: float


Curve = dict[float, Point]  # by threshold


def sweep(subject: Subject, changes: dict[str, Any] | None = None) -> list[Score]:
    model, tests = subject.train(changes=changes), subject.recordings("test")
    return [score_all(StreamDecoder(model, confidence=each), tests) for each in THRESHOLDS]


def mean_point(people: Iterable[Sequence[float | None]]) -> Point:
    """From each subject's clean and spoiled shares and delay. One who never starts has no delay."""
    clean, spoiled, delay = (
        fmean([value for value in column if value is not None] or [float("nan")])
        for column in zip(*people, strict=True)
    )
    return Point(100 * clean, 100 * spoiled, delay)


def curve(results: dict[Subject, list[Score]]) -> Curve:
    sweeps = [scores for subject, scores in results.items() if subject.set in CONTINUOUS]
    return {
        threshold: mean_point(baselines.attempt_figures(scores[k]) for scores in sweeps)
        for k, threshold in enumerate(THRESHOLDS)
    }


def libemg_curves() -> dict[str, Curve]:
    """A curve over its rejection threshold for each length of vote. The feature group, and
    whether its speed control may hold the limb still, are whichever do best on these test files."""
    with Peer(LIBEMG):
        pass  # installs it, before the workers all try to
    recalls = for_each(baselines.libemg_recalls, CONTINUOUS).values()
    group = max(baselines.LIBEMG_GROUPS, key=lambda name: fmean(each[name] for each in recalls))
    results = for_each(partial(baselines.libemg_attempts, group=group), CONTINUOUS).values()
    choices = {
        control: {
            f"LibEMG, {f'vote of {votes}' if votes > 1 else 'no vote'}": {
                threshold: mean_point(each[f"{control} {votes} {threshold}"] for each in results)
                for threshold in baselines.LIBEMG_REJECTIONS
            }
            for votes in baselines.LIBEMG_VOTES
        }
        for control in ("with", "without")
    }
    most = {
        control: max(point.clean for each in curves.values() for point in each.values())
        for control, curves in choices.items()
    }
    best = max(most, key=lambda control: most[control])
    print(
        f"LibEMG with {group}, {best} its speed control. Its most clean attempts are "
        f"{most['with']:.1f}% with that, and {most['without']:.1f}% without.\n"
    )
    return choices[best]


def print_curves(curves: dict[str, Curve]) -> None:
    """Each cell holds clean %; spoiled %; cue to motion in ms."""
    thresholds = sorted({threshold for each in curves.values() for threshold in each})
    style = "{:.1f}; {:.1f}; {:.0f}"
    rows = [
        [f"{t:.13g}", *(style.format(*each[t]) if t in each else "" for each in curves.values())]
        for t in thresholds
    ]
    print("Clean attempts, %; spoiled attempts, %; cue to motion, ms:\n")
    print_markdown(["Threshold", *curves], rows)


def draw_attempts(axes: Axes, curves: dict[str, Curve], across: str) -> None:
    greens = iter(["#b5d9a8", "#7fbf72", "#3f9446", "#14602b", "#06260f"])
    ours = {"myoctl": ("#0b63b0", SHIPPED), FIRST_NAME: ("#e8710a", SHIPPED_FIRST)}
    for name, points in curves.items():
        x, y = [getattr(p, across) for p in points.values()], [p.clean for p in points.values()]
        if name not in ours:
            axes.plot(x, y, ".-", color=next(greens), linewidth=1, label=name)
            continue
        colour, shipped = ours[name]
        axes.plot(x, y, "o-", color=colour, markersize=4, label=name, zorder=3)
        place = getattr(points[shipped], across), points[shipped].clean
        axes.plot(*place, "*", color=colour, markersize=15, markeredgecolor="white", zorder=4)
    axes.set(ylabel="Clean attempts, %")


def draw_holds(axes: Axes, results: dict[Subject, list[Score]]) -> None:
    points = [
        {subject: each[k] for subject, each in results.items()} for k in range(len(THRESHOLDS))
    ]
    wrong = [by_set(point, lambda score: score.wrong_motion) for point in points]
    delivered = [by_set(point, lambda score: score.delivered) for point in points]
    x, y = ([fmean(point.values()) for point in figure] for figure in (wrong, delivered))
    print_markdown(
        ["`--confidence`", *map(str, THRESHOLDS)],
        [["Wrong motion, %", *(f"{v:.1f}" for v in x)], ["Delivered, %", *(f"{v:.1f}" for v in y)]],
    )
    for name in wrong[0]:
        axes.plot([p[name] for p in wrong], [p[name] for p in delivered], alpha=0.5, label=name)
    axes.plot(x, y, "o-", color="black", markersize=4, label="mean")
    shipped = THRESHOLDS.index(SHIPPED)
    axes.plot(x[shipped], y[shipped], "*", color="black", markersize=15, markeredgecolor="white")
    for k in (0, -1):
        axes.annotate(f"{THRESHOLDS[k]:g}", (x[k], y[k]), (6, -11), textcoords="offset points")
    axes.set(xlabel="Wrong motion, % of decisions", ylabel="Delivered, % of cued motion")
    axes.set(xlim=(0, None), title="Held gestures, by set")
    axes.legend(loc="lower right", fontsize=8)


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/bench tradeoff", description=__doc__)
    parser.add_argument("--out", type=Path, default=PICTURE, metavar="FILE.png")
    picture = parser.parse_args().out
    results = for_each(sweep, SETS)
    first = for_each(partial(sweep, changes=FIRST_RULE), CONTINUOUS)
    curves = {"myoctl": curve(results), FIRST_NAME: curve(first), **libemg_curves()}
    print_curves(curves)

    figure = Figure(figsize=(13, 4.6), layout="constrained")
    spoiled, delay, holds = figure.subplots(1, 3)
    draw_attempts(spoiled, curves, "spoiled")
    spoiled.set(xlabel="Spoiled attempts, %", xlim=(0, None), title="Attempts, on the set visits")
    spoiled.legend(loc="best", fontsize=8)
    draw_attempts(delay, curves, "delay_ms")
    delay.set(
        xlabel="Cue to motion, with the wearer's reaction, ms", title="Delay, on the set visits"
    )
    draw_holds(holds, results)
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    figure.suptitle("What --confidence trades. A star marks the shipped setting")
    figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    main()
