"""Two joints at once, with no flags: the motions delivered, and decisions that move a wrong one."""

from benchmarks.accuracy.subjects import Subject, by_set, for_each
from benchmarks.common import print_markdown
from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.offline import decode
from myoctl.scoring.evaluation import Score, combine, score

SETS = ["pairs", "combined"]


def commanded(subject: Subject) -> Score:
    """A label at speed 0 commands nothing."""
    model, scores = subject.train(recordings=subject.recordings("train-all")), []
    for recording in subject.recordings("test"):
        decisions = list(decode(StreamDecoder(model), recording))
        for decision in decisions:
            decision.label = "+".join(decision.motions) or None
        scores.append(score(model, recording, decisions))
    return combine(scores)


def main() -> None:
    results = for_each(commanded, SETS)
    figures = {
        "Joint motions delivered": by_set(results, lambda each: each.delivered),
        "Wrong joint": by_set(results, lambda each: each.wrong_motion),
    }
    rows = [[title, *(f"{row[name]:.2f}" for name in SETS)] for title, row in figures.items()]
    print_markdown(["%", *SETS], rows)


if __name__ == "__main__":
    main()
