"""Recalibrate a model from a short recording, behind its frozen projection.

One repetition of each class is enough. Classes that the recording lacks move along with the
others, and a class that the model lacks is added. Give several recordings oldest first: days and
postures add up. Gestures that look exchanged, repeated or not made are refused by name.
--ignore needs no other recording, and of a whole snapshot it takes only the last motions.

examples: myoctl update day1.onnx today.edf --out today.onnx
          myoctl update day1.onnx --ignore chores.edf --out calmer.onnx"""

import itertools
from argparse import ArgumentParser, Namespace
from pathlib import Path

from myoctl.api.training import run_update
from myoctl.base.errors import InputError, printable
from myoctl.base.wording import Command
from myoctl.calibration.verdict import describe_ignored, judge_ignoring, judge_update
from myoctl.cli import options
from myoctl.cli.display import print_table
from myoctl.cli.train import add_ignore, has_everyday, print_verdict, read_all, save
from myoctl.model.file import check_model_path, read_model
from myoctl.model.placements import describe_placement
from myoctl.scoring.evaluation import SIMULATED
from myoctl.training.update import Update


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="the model to start from")
    parser.add_argument("recordings", nargs="*", metavar="RECORDING", help="labelled recordings")
    parser.add_argument(
        "--out", type=Path, metavar="MODEL2", help="file to write (default: a new one beside MODEL)"
    )
    parser.add_argument("--rest", metavar="CLASS", help="the recording's name for hold still")
    parser.add_argument("--force", action="store_true", help="go ahead where labels look wrong")
    add_ignore(parser)
    options.add_reading(parser)


def run(args: Namespace) -> None:
    if not (args.recordings or args.ignore):
        raise InputError(
            "Nothing to update from. Give a labelled RECORDING, or --ignore RECORDING."
        )
    model = read_model(args.model)
    recordings = read_all(args)
    out = args.out or _beside(Path(args.model))
    check_model_path(out)
    result = run_update(model, recordings, args.rest, args.force)
    saved = save(result.model, out)
    if result.updated or result.added:
        print_summary(result)
        print_verdict(judge_update(result))
    simulated = any(recording.simulated for recording in recordings)
    if simulated and result.updated:
        print(SIMULATED)
    if not args.recordings:
        verdict = judge_ignoring(model, result.model, recordings)
        print(verdict.headline, *verdict.facts, *[SIMULATED] * simulated, sep="\n")
    elif has_everyday(recordings):
        print(describe_ignored(result.model))
    print(f"\n{saved}")
    if not args.recordings:
        use, undo = Command("reload", str(out)), Command("rollback")
        print(printable(str("Next: " + use + " puts it to use, and " + undo + " undoes that.")))


def _beside(model: Path) -> Path:
    names = (model.with_name(f"{model.stem}-{n}.onnx") for n in itertools.count(2))
    return next(name for name in names if not name.exists())


def print_summary(result: Update) -> None:
    home = result.model.metadata.home
    others = [c for c in result.model.classes if c not in (*result.updated, *result.added)]
    lines = {
        "updated": ", ".join(result.updated),
        "added": ", ".join(result.added),
        "not recorded": ", ".join(others),
        "band": describe_placement(home, len(result.model.channels)) if home else "",
    }
    print_table([[key, value] for key, value in lines.items() if value])
