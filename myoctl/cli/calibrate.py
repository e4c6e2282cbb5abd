"""Record a guided calibration and train on it. No key is needed after the start.

With no --device it goes through the running daemon: motion is paused, and a good model is
installed, with `myoctl rollback` to undo that. DIR gets recording.bdf, model.onnx and report.html.

examples: myoctl calibrate --device sim --out day1
          myoctl calibrate --update --out today
          myoctl calibrate --update --reps 0 --out calmer
          myoctl calibrate --update day1/model.onnx --device sim --out today"""

import logging
from argparse import ArgumentParser, Namespace
from pathlib import Path

from myoctl.calibration.feeds import DaemonFeed
from myoctl.calibration.gestures import DEFAULT_CLASSES
from myoctl.cli import options, remote
from myoctl.cli.recipe_options import add_recipe_options
from myoctl.daemon.places import find_control

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    add, positive = parser.add_argument, options.positive
    add("--device", help="NAME[:ADDRESS] (default: through the running daemon)")
    add("--out", required=True, type=Path, metavar="DIR", help="a folder for this calibration")
    add("--classes", type=_names, metavar="A,B,C", help=f"default: {', '.join(DEFAULT_CLASSES)}")
    add(
        "--reps",
        type=_repetitions,
        metavar="N",
        help="of each class (default: 4; 1 to update). With 0, an update is only moving about",
    )
    add("--hold", type=positive, metavar="S", help="each repetition (default: 3)")
    add("--pause", type=options.not_negative, metavar="S", help="between (default: 2)")
    add(
        "--everyday",
        type=options.not_negative,
        metavar="S",
        help="end by moving about for this long, to teach it what to ignore; 0 for none "
        "(default: 30 is offered on a terminal, except to update)",
    )
    add(
        "--postures",
        type=_names,
        nargs="?",
        const=[],
        metavar="A,B",
        help="make each round in another arm position: these, or four usual ones",
    )
    add(
        "--update",
        nargs="?",
        const=True,
        metavar="MODEL",
        help="recalibrate this model, or else the running daemon's, instead of training anew",
    )
    add("--resume", action="store_true", help="go on in DIR, with the options it began with")
    add("--redo", type=_names, metavar="A,B", help="resume, and record these classes again")
    add("--yes", action="store_true", help="ask nothing, and print plain lines")
    add_recipe_options(parser)
    options.add_signal(parser)
    remote.add_control(parser)


def _repetitions(text: str) -> int:
    return 0 if text == "0" else options.count(text)


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def run(args: Namespace) -> None:
    if not (args.device or args.channels):
        DaemonFeed(find_control(args.control), args.out)  # says at once if there is no daemon
    log.info("Getting ready. On a small board that takes a while.")
    from myoctl.cli import wizard  # it loads training's libraries

    wizard.run(args)
