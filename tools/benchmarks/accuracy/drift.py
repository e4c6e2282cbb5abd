"""How well the advice to record again, made without labels, foretells a class's real recall."""

from statistics import fmean
from typing import NamedTuple

from sklearn.metrics import roc_auc_score

from benchmarks.accuracy.subjects import Subject, classes_of, for_each
from benchmarks.common import print_markdown
from myoctl.decoding.decoder import StreamDecoder
from myoctl.decoding.offline import decode
from myoctl.scoring.evaluation import Score, score

SETS = ["kaufmann", "kanoga", "visits", "shift", "position", "posture"]
LOST, SOUND = 0.7, 0.9  # recall


class Case(NamedTuple):
    """One gesture in one test file."""

    recall: float
    got_through: float
    advised: bool


def cases(subject: Subject) -> tuple[list[Case], list[Score]]:
    decoder, found, scores = StreamDecoder(subject.train()), [], []
    for recording in subject.recordings("test"):
        scores.append(score(decoder.model, recording, list(decode(decoder, recording))))
        recognition = classes_of(decoder).today.recognition
        shares, troubles = recognition.got_through(), recognition.troubles()
        found += [
            Case(
                scores[-1].recall[name],
                shares.get(label, 0),
                label in troubles or decoder.snapshot().advice.held_back,
            )
            for label, name in enumerate(decoder.model.classes)
            if name != decoder.model.rest and name in scores[-1].recall
        ]
    return found, scores


def row(title: str, results: list[tuple[list[Case], list[Score]]]) -> list[str]:
    found = [case for each, _ in results for case in each]
    lost = [case.recall < LOST for case in found]
    shares = [
        fmean(case.advised for case in found if case.recall < LOST),
        fmean(case.advised for case in found if case.recall >= SOUND),
        roc_auc_score(lost, [-case.got_through for case in found]),
        fmean(fmean(each.wrong_motion for each in scores) for _, scores in results),
        fmean(fmean(each.delivered or 0 for each in scores) for _, scores in results),
    ]
    return [title, f"{sum(lost)} of {len(found)}", *(f"{100 * share:.1f}" for share in shares)]


def main() -> None:
    results = for_each(cases, SETS)
    rows = [row(name, [r for s, r in results.items() if s.set == name]) for name in SETS]
    titles = ["Lost", "Advised, if lost, %", "If sound, %", "AUC, %", "Wrong, %", "Delivered, %"]
    print_markdown(["Set", *titles], rows)


if __name__ == "__main__":
    main()
