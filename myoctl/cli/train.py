"""Fit a model to labelled recordings, and freeze it into one .onnx file.

A RECORDING is a file of any format, from EDF to CSV, or a folder of files. Its labels are its
annotations, its markers or a column, or else in the names of its files. With no --recipe, the
signal decides between armband (a ring of electrodes), envelope and default.

example: myoctl train day1.edf --out day1.onnx
         myoctl train day1.edf day2.edf --out both.onnx
         myoctl train day1.edf --ignore chores.edf --out day1.onnx
         myoctl train day1/ --rate 200 --name-pattern '{class}_{rep}' --out day1.onnx"""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from myoctl.api.training import run_training
from myoctl.base.errors import InputError, printable
from myoctl.calibration.unmeant import marked_part
from myoctl.calibration.verdict import Verdict, describe_ignored, judge_training
from myoctl.cli import options
from myoctl.cli.display import print_table, progress_bar
from myoctl.cli.recipe_options import add_recipe_options, named_recipe, recipe_changes
from myoctl.model.file import FrozenModel, check_model_path, read_model, write_model
from myoctl.recordings.recording import Recording
from myoctl.reports.destination import check_report_path
from myoctl.reports.markup import percent
from myoctl.reports.training import write_training_report
from myoctl.scoring.evaluation import SIMULATED
from myoctl.training import validation
from myoctl.training.everyday import EVERYDAY, as_everyday
from myoctl.training.train import Training


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("recordings", nargs="+", metavar="RECORDING", help="labelled recordings")
    parser.add_argument("--out", required=True, type=Path, metavar="MODEL", help="file to write")
    parser.add_argument("--report", type=Path, metavar="FILE.html", help="also write a report")
    add_ignore(parser)
    add_recipe_options(parser)
    options.add_reading(parser)


def add_ignore(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--ignore",
        action="append",
        default=[],
        metavar="RECORDING",
        help="everyday movement that should move nothing; needs no labels, and may be repeated",
    )


def read_all(args: Namespace) -> list[Recording]:
    """The labelled recordings, then those to ignore."""
    labelled = {os.path.realpath(path) for path in args.recordings}
    for path in args.ignore:
        if os.path.realpath(path) in labelled:
            raise InputError(
                f"{path} is given both to learn and to ignore. Give --ignore a recording of "
                "everyday movement, with none of the gestures."
            )
    return [
        *(options.read(path, args) for path in args.recordings),
        *(as_everyday(marked_part(options.read_unlabelled(path, args))) for path in args.ignore),
    ]


def has_everyday(recordings: list[Recording]) -> bool:
    return any(span.label == EVERYDAY for each in recordings for span in each.spans)


def save(model: FrozenModel, path: Path) -> str:
    """Write it, and give the sentence that says so."""
    replaced = ""
    if path.is_file() and path.stat().st_size:
        try:
            old = read_model(path).id
            replaced = f", in place of model {old}" * (old != model.id)
        except InputError:
            replaced = ", in place of the file that was there"
    write_model(model, path)
    return f"Saved model {model.id} as {printable(str(path))}{replaced}"


def run(args: Namespace) -> None:
    named = named_recipe(args)
    recipe = recipe_changes(args) if args.recipe is None else named
    if args.report:
        check_report_path(args.report)
        if os.path.realpath(args.report) == os.path.realpath(args.out):
            raise InputError(f"--report and --out both name {args.out}. Give each its own file.")
    recordings = read_all(args)
    check_model_path(args.out)
    with progress_bar() as progress:
        training, choice = run_training(recordings, recipe, args.rest, not args.no_rest, progress)
    saved = save(training.model, args.out)
    if choice:
        print(choice)
    print_summary(training)
    print_verdict(judge_training(training))
    if has_everyday(recordings):
        print(describe_ignored(training.model))
    if any(recording.simulated for recording in recordings):
        print(f"\n{SIMULATED}")
    print(f"\n{saved}")
    if args.report:
        title = f"Training of {args.out.name}"
        write_training_report(args.report, training, recordings, args.rest, title)
        print(f"Saved the report as {printable(str(args.report))}")


def print_verdict(verdict: Verdict) -> None:
    validated = verdict.confusion is not None  # then the figure has been given
    print(f"\nThis model is {verdict.quality}." if validated else f"\n{verdict.headline}")
    for line in verdict.facts + verdict.advice:
        print(printable(str(line)))


def print_summary(training: Training) -> None:
    model, confusion = training.model, training.confusion
    print(
        f"Recipe {printable(model.metadata.recipe.name)}: {len(model.classes)} classes, "
        f"{len(model.channels)} channels at {model.rate:g} Hz, {len(training.classes)} windows"
    )
    if confusion is None:
        print("No cross-validated score: that needs two repetitions of every class.")
        return
    recalls = validation.recalls(confusion)
    print(f"Cross-validated mean recall, by whole repetitions: {percent(recalls.mean())}\n")
    pairs = validation.confusable(confusion, model.classes)
    rows = [
        [name, percent(recall), ", ".join(f"{b} ({s:.0%})" for a, b, s in pairs if a == name)]
        for name, recall in zip(model.classes, recalls, strict=True)
    ]
    print_table([["class", "recall", "confused with" if pairs else ""], *rows], "<>")
    if not pairs:
        print("\nNo two classes are often confused.")
