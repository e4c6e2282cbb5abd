"""Score a model on labelled recordings, or on time that should move nothing.

Each recording is decoded from a fresh state, without its labels. A decision is scored if its
window lies wholly inside one repetition.

examples: myoctl evaluate day1.onnx day2.edf day3.edf
          myoctl evaluate day1.onnx --ignore my-morning.edf"""

import logging
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from myoctl.api.evaluation import run_evaluation
from myoctl.base.errors import InputError, printable
from myoctl.cli import options
from myoctl.cli.display import print_json, print_table, progress_bar
from myoctl.recordings.recording import Recording
from myoctl.recordings.unlabelled import unlabelled
from myoctl.reports import troubles, wear
from myoctl.reports.destination import check_report_path
from myoctl.reports.markup import percent
from myoctl.scoring.evaluation import Score
from myoctl.training.dataset import Progress
from myoctl.training.everyday import as_everyday

if TYPE_CHECKING:
    from myoctl.reports.survey import Survey

log = logging.getLogger(__name__)
LISTED_STARTS = 10


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a file made by `myoctl train`")
    labelled = parser.add_argument(
        "recordings", nargs="+", default=[], metavar="RECORDING", help="labelled recordings"
    )
    labelled.required = False  # --ignore may give the only ones
    parser.add_argument(
        "--ignore",
        action="append",
        default=[],
        metavar="RECORDING",
        help="a recording in which nothing should move, such as your own day; it needs no "
        "labels (may be repeated)",
    )
    parser.add_argument("--json", action="store_true", help="print JSON, with shares from 0 to 1")
    parser.add_argument("--report", type=Path, metavar="FILE.html", help="also write a report")
    options.add_decoding(parser)
    options.add_reading(parser)


def run(args: Namespace) -> None:
    files = [(path, False) for path in args.recordings] + [(path, True) for path in args.ignore]
    if not files:
        raise InputError(
            "There is no recording to score. Give labelled ones after the model, or with --ignore "
            "one in which nothing should move."
        )
    decoder = options.make_decoder(args)
    if args.report:
        check_report_path(args.report)
    surveys: list[Survey] = []
    with progress_bar() as progress:
        recordings = _read_in_turn(files, args, progress)
        found = run_evaluation(decoder, recordings, surveys if args.report else None)
    if args.name_pattern and sum(Path(path).is_file() for path in args.recordings) > 1:
        log.warning(
            "Each file was decoded from a fresh state, as if it were a day of its own. That can "
            "lower the scores. To score them as one day, give their folder."
        )
    if args.json:
        print_json(found.summary())
    else:
        print_scores(found.scores, found.total)
        if lines := troubles.sentences(found.faults):
            print("\nFaults of the signal", *map(printable, lines), sep="\n")
    if args.report:
        from myoctl.reports.report import write_surveys  # it loads SciPy

        title = f"Evaluation of {Path(args.model).name}"
        write_surveys(args.report, decoder.model, surveys, title=title, notes=_settings(args))
        log.info("Saved the report as %s", args.report)


def _read_in_turn(
    files: list[tuple[str, bool]], args: Namespace, progress: Progress
) -> Iterator[Recording]:
    for done, (path, ignored) in enumerate(files):
        progress(path, done, len(files))
        yield as_everyday(options.read_unlabelled(path, args)) if ignored else _labelled(path, args)


def _labelled(path: str, args: Namespace) -> Recording:
    recording = options.read(path, args)
    if not recording.spans:
        raise unlabelled(recording, may_ignore=True)
    return recording


def _settings(args: Namespace) -> list[str]:
    """A note of the options that change the scores, since a report outlives its command."""
    flags = {"--adapt": args.adapt, "--no-align": args.no_align}
    values = {"--confidence": args.confidence, "--votes": args.votes, "--ramp-ms": args.ramp_ms}
    given = [flag for flag, on in flags.items() if on]
    given += [f"{option} {value}" for option, value in values.items() if value is not None]
    return [f"Decoded with {' '.join(given)}."] if given else []


def print_scores(scores: Sequence[Score], total: Score) -> None:
    tables = []
    if total.recall or len(scores) > 1:
        tables.append((wear.score_table([*scores, total] if scores[1:] else scores), "<>>>>>>>"))
    if total.recall:
        rows = [[name, percent(v), _mistakes(total, name)] for name, v in total.recall.items()]
        tables.append(([["class", "recall", "taken for"], *rows], "<>"))
    if figures := wear.figures(total, len(scores)):
        tables.append(([list(figure) for figure in figures], "<>"))
    for number, (rows, align) in enumerate(tables):
        if number:
            print()
        print_table(rows, align[: len(rows[0])])
    if total.false_start_list:
        print()
        _print_false_starts(total)


def _print_false_starts(total: Score) -> None:
    shown = wear.longest(total.false_start_list, LISTED_STARTS)
    print(printable(f"False starts by class: {wear.by_class(total.false_start_list)}"))
    if len(shown) < total.false_starts:
        print(f"These are the {len(shown)} longest; --json lists them all.")
    rows = [[start.recording, *wear.cells(start)] for start in shown]
    print_table([["recording", "at", "as", "for"], *rows], "<><>")


def _mistakes(total: Score, cued: str) -> str:
    counts = total.confusion[cued]
    shares = {name: count / sum(counts.values()) for name, count in counts.items() if name != cued}
    return ", ".join(f"{name} ({share:.0%})" for name, share in shares.items() if share >= 0.02)
