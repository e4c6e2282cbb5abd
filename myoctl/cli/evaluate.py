"""Score a model on labelled recordings.

Each recording is decoded from a fresh state, without its labels. A decision is scored if its
window lies wholly inside one repetition.

example: myoctl evaluate day1.onnx day2.edf day3.edf"""

import logging
from argparse import ArgumentParser, Namespace
from dataclasses import asdict

from myoctl.cli import options
from myoctl.cli.display import percent, print_json, print_table, progress_bar
from myoctl.offline import decode
from myoctl.training.dataset import require_labels
from myoctl.training.evaluation import Score, combine, score

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a file made by `myoctl train`")
    parser.add_argument("recordings", nargs="+", metavar="RECORDING", help="labelled recordings")
    parser.add_argument("--json", action="store_true", help="print JSON, with shares from 0 to 1")
    options.add_decoding(parser)
    options.add_reading(parser)


def run(args: Namespace) -> None:
    decoder = options.make_decoder(args)
    scores = []
    with progress_bar() as progress:
        for done, path in enumerate(args.recordings):
            progress(path, done, len(args.recordings))
            recording = options.read(path, args)
            require_labels([recording])
            scores.append(score(decoder.model, recording, list(decode(decoder, recording))))
    total = combine(scores)
    if unknown := [name for name in total.recall if name not in decoder.model.classes]:
        log.warning("The model was not trained on %s, so recall there is 0.", ", ".join(unknown))
    if args.json:
        overall = {key: value for key, value in asdict(total).items() if key != "name"}
        print_json({"model": decoder.model.id, **overall, "recordings": list(map(asdict, scores))})
    else:
        print_scores(scores, total)


def print_scores(scores: list[Score], total: Score) -> None:
    rows = [
        [s.name, str(s.windows), *map(percent, [s.mean_recall, s.wrong_motion, s.delivered])]
        for s in ([*scores, total] if len(scores) > 1 else scores)
    ]
    header = ["recording", "windows", "mean recall", "wrong motion", "delivered"]
    print_table([header, *rows], "<>>>>")
    print()
    rows = [[name, percent(value), _mistakes(total, name)] for name, value in total.recall.items()]
    print_table([["class", "recall", "taken for"], *rows], "<>")


def _mistakes(total: Score, cued: str) -> str:
    counts = total.confusion[cued]
    shares = {name: count / sum(counts.values()) for name, count in counts.items() if name != cued}
    return ", ".join(f"{name} ({share:.0%})" for name, share in shares.items() if share >= 0.02)
