"""Score a model on labelled recordings.

Each recording is decoded from a fresh state, without its labels. A decision is scored if its
window lies wholly inside one repetition.

example: myoctl evaluate day1.onnx day2.edf day3.edf"""

import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

from myoctl.cli import options
from myoctl.cli.display import print_json, print_table, progress_bar
from myoctl.offline import decode
from myoctl.reports.destination import check_report_path
from myoctl.reports.markup import percent
from myoctl.training.dataset import require_labels, was_trained_on
from myoctl.training.epochs import label_epochs
from myoctl.training.evaluation import SIMULATED, Score, combine, score

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a file made by `myoctl train`")
    parser.add_argument("recordings", nargs="+", metavar="RECORDING", help="labelled recordings")
    parser.add_argument("--json", action="store_true", help="print JSON, with shares from 0 to 1")
    parser.add_argument("--report", type=Path, metavar="FILE.html", help="also write a report")
    options.add_decoding(parser)
    options.add_reading(parser)


def run(args: Namespace) -> None:
    decoder = options.make_decoder(args)
    if args.report:
        # These load SciPy, which takes longer than scoring a recording.
        from myoctl.reports.report import write_surveys
        from myoctl.reports.survey import survey

        check_report_path(args.report)
    scores, surveys, simulated = [], [], False
    with progress_bar() as progress:
        for done, path in enumerate(args.recordings):
            progress(path, done, len(args.recordings))
            recording = options.read(path, args)
            require_labels([recording])
            simulated |= recording.simulated
            if was_trained_on(decoder.model, recording):
                log.warning("The model was trained on %s, so that is not a test score.", path)
            recording = label_epochs(recording, decoder.model._metadata.recipe, decoder.model.rest)
            if args.report:
                surveys.append(survey(decoder, recording))
                scores.append(surveys[-1].score)
            else:
                scores.append(score(decoder.model, recording, list(decode(decoder, recording))))
    total = combine(scores)
    if unknown := [name for name in total.recall if name not in decoder.model.classes]:
        log.warning(
            "The model was not trained on %s, so recall there is 0. It knows %s; --names renames "
            "or drops a label.",
            ", ".join(unknown),
            ", ".join(decoder.model.classes),
        )
    if simulated:
        log.warning(SIMULATED)
    if args.json:
        overall = {key: value for key, value in total.summary().items() if key != "name"}
        by_recording = [each.summary() for each in scores]
        print_json(
            {
                "model": decoder.model.id,
                "simulated": simulated,
                **overall,
                "recordings": by_recording,
            }
        )
    else:
        print_scores(scores, total)
    if args.report:
        title = f"Evaluation of {Path(args.model).name}"
        write_surveys(args.report, decoder.model, surveys, title=title, notes=_settings(args))
        log.info("Saved the report as %s", args.report)


def _settings(args: Namespace) -> list[str]:
    """A note of the options that change the scores, since a report outlives its command."""
    flags = {"--adapt": args.adapt, "--no-align": args.no_align}
    values = {"--confidence": args.confidence, "--votes": args.votes, "--ramp-ms": args.ramp_ms}
    given = [flag for flag, on in flags.items() if on]
    given += [f"{option} {value}" for option, value in values.items() if value is not None]
    return [f"Decoded with {' '.join(given)}."] if given else []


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
    if lines := _timing(total):
        print()
        print_table(lines)


def _timing(total: Score) -> list[list[str]]:
    figures, lines = total.summary(), []
    if total.rest_minutes:
        rate, minutes = figures["false_starts_per_minute"], total.rest_minutes
        lines.append(["false starts", f"{rate:.1f} a minute, over {minutes:.1f} minutes of rest"])
    if figures["starts"]:
        text = f"{figures['start_delay_ms']:.0f} ms after rest's label ends"
        counts = f"median of {figures['starts']}; {total.missed_starts} never started"
        lines.append(["delay to start", f"{text} ({counts})"])
    if figures["stops"]:
        text = f"{figures['stop_delay_ms']:.0f} ms after the motion's label ends"
        lines.append(["delay to stop", f"{text} (median of {figures['stops']})"])
    return lines


def _mistakes(total: Score, cued: str) -> str:
    counts = total.confusion[cued]
    shares = {name: count / sum(counts.values()) for name, count in counts.items() if name != cued}
    return ", ".join(f"{name} ({share:.0%})" for name, share in shares.items() if share >= 0.02)
