"""Wrong motion against delivered, as --confidence moves. Draws docs/tradeoff.png."""

from pathlib import Path
from statistics import fmean

from matplotlib.figure import Figure

from benchmarks.common import print_markdown
from benchmarks.subjects import Subject, by_set, for_each, score_all
from myoctl import Decoder
from myoctl.model.recipe import load_recipe
from myoctl.training.evaluation import Score

SHIPPED = load_recipe("default").policy.confidence
THRESHOLDS = sorted({0, 0.6, 0.8, SHIPPED, 0.97, 0.99, 0.999})
PICTURE = Path(__file__).parents[2] / "docs/tradeoff.png"


def sweep(subject: Subject) -> list[Score]:
    model, tests = subject.train(), subject.recordings("test")
    return [score_all(Decoder(model, confidence=threshold), tests) for threshold in THRESHOLDS]


def main() -> None:
    results = for_each(sweep)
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

    figure = Figure(figsize=(7.5, 4.5), layout="constrained")
    axes = figure.subplots()
    for name in wrong[0]:
        axes.plot([p[name] for p in wrong], [p[name] for p in delivered], alpha=0.5, label=name)
    axes.plot(x, y, "o-", color="black", label="mean of the six")
    for threshold, place in zip(THRESHOLDS, zip(x, y, strict=True), strict=True):
        text = f"{threshold:g}" + (" (shipped)" if threshold == SHIPPED else "")
        axes.annotate(text, place, xytext=(6, -11), textcoords="offset points")
    axes.set(xlabel="Wrong motion, % of decisions", ylabel="Delivered, % of cued motion")
    axes.set(xlim=(0, 10), ylim=(30, 100), title="What --confidence trades")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(PICTURE, dpi=100)


if __name__ == "__main__":
    main()
